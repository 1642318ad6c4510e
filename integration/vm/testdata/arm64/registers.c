// Makes the calls in which reprise changes a thread's registers. Its output is the same on every run.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <linux/sched.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/sem.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define HOLDS(claim) printf("%s: %s\n", (claim) ? "holds" : "BROKEN", #claim)

static volatile int ticks;
static void tick(int signal) { ticks++; }

static int succeeded(pid_t child) {
	int status;
	return waitpid(child, &status, 0) == child && status == 0;
}

// Each signal is timed to come while a call waits for reprise. The handler has no SA_RESTART.
static int failures_under_signals(void) {
	struct stat st;
	int failed = 0;
	for (ticks = 0; ticks < 60;) {
		int before = ticks;
		ualarm(100 + 150 * ticks, 0);
		while (ticks == before)
			failed += stat("input", &st) || close(open("input", O_RDONLY)) || mkdir("made", 0700) || rmdir("made");
	}
	return failed;
}

// Starts a child that sends a signal ten times a second, for that many times, and then writes to fd.
static pid_t pester(int signal, int times, int fd) {
	pid_t parent = getpid(), child = fork();
	if (child)
		return child;
	while (times--) {
		usleep(100000);
		kill(parent, signal);
	}
	_exit(write(fd, "x", 1) != 1);
}

static void stop(pid_t child) {
	kill(child, SIGKILL);
	while (waitpid(child, NULL, 0) < 0 && errno == EINTR) {}
}

static void waits(void) {
	int ends[2], poll = epoll_create1(0);
	struct epoll_event event = {EPOLLIN};
	sigset_t none;
	sigemptyset(&none);
	if (pipe(ends) || epoll_ctl(poll, EPOLL_CTL_ADD, ends[0], &event) || mkfifo("fifo", 0600))
		exit(1);

	pid_t child = pester(SIGWINCH, -1, -1); // which is ignored
	HOLDS(epoll_wait(poll, &event, 1, 600) == 0);
	stop(child);
	child = pester(SIGWINCH, 3, -1);
	HOLDS(sigtimedwait(&none, NULL, &(struct timespec){1}) < 0 && errno == EAGAIN);
	int semaphore = semget(IPC_PRIVATE, 1, 0600);
	stop(child);
	child = pester(SIGWINCH, 3, -1);
	HOLDS(semtimedop(semaphore, &(struct sembuf){0, -1}, 1, &(struct timespec){1}) < 0 && errno == EAGAIN);
	semctl(semaphore, 0, IPC_RMID);
	stop(child);

	child = pester(SIGALRM, -1, -1);
	HOLDS(epoll_wait(poll, &event, 1, -1) < 0 && errno == EINTR);
	HOLDS(open("fifo", O_RDONLY) < 0 && errno == EINTR);
	stop(child);
	unlink("fifo");

	child = pester(SIGWINCH, 3, ends[1]);
	HOLDS(epoll_wait(poll, &event, 1, -1) == 1);
	stop(child);
}

// Makes a call, and crashes unless it has left the other registers as they were, in a child too.
static long checked(long number, long a, long b, long c) {
	register long x8 asm("x8") = number, x0 asm("x0") = a, x1 asm("x1") = b, x2 asm("x2") = c;
	register long x3 asm("x3") = 0, x4 asm("x4") = 0, x5 asm("x5") = 5, x7 asm("x7") = 7;
	asm volatile("svc #0" : "+r"(x0), "+r"(x1), "+r"(x2), "+r"(x3), "+r"(x4), "+r"(x5), "+r"(x7), "+r"(x8) : : "memory");
	if (x8 != number || x1 != b || x2 != c || x3 || x4 || x5 != 5 || x7 != 7)
		abort();
	return x0;
}

static int reads_input(long child) {
	if (child == 0)
		_exit(access("input", R_OK));
	return succeeded(child);
}

static __thread long own = 1;
static void *change_own(void *unused) { return (void *)++own; }
static void *execute(void *unused) { return (void *)(long)execlp("echo", "echo", "a thread has executed", NULL); }

static void processes(void) {
	struct clone_args args = {.exit_signal = SIGCHLD};
	HOLDS(reads_input(checked(SYS_clone3, (long)&args, sizeof args, 2)));
	HOLDS(reads_input(checked(SYS_clone, CLONE_UNTRACED | SIGCHLD, 0, 0)));

	static char large[3 << 20];
	char *too_long[] = {memset(large, 'x', sizeof large - 1), NULL}, *usual[] = {"true", NULL};
	HOLDS(checked(SYS_execve, (long)"missing", (long)usual, 0) == -ENOENT);
	HOLDS(checked(SYS_execve, (long)"/bin/true", (long)too_long, 0) == -E2BIG);
	pid_t child;
	HOLDS(posix_spawnp(&child, "true", NULL, NULL, usual, environ) == 0 && succeeded(child));

	pthread_t thread;
	void *theirs;
	HOLDS(!pthread_create(&thread, NULL, change_own, NULL) && !pthread_join(thread, &theirs) && theirs == (void *)2 && own == 1);
	pthread_create(&thread, NULL, execute, NULL);
	pthread_join(thread, NULL);
}

int main(int argc, char **argv) {
	setbuf(stdout, NULL);
	sigaction(SIGALRM, &(struct sigaction){.sa_handler = tick}, NULL);
	if (argc == 1) {
		HOLDS(failures_under_signals() == 0);
		waits();
	} else if (!strcmp(argv[1], "nest")) {
		HOLDS(checked(SYS_clone, CLONE_NEWUSER | SIGCHLD, 0, 0) == -EPERM);
		return 0;
	}
	processes();
}
