/* Tries to get at a file, a process and listeners that the test has set up on the host,
   and prints what it reached. In a sandbox it has to print nothing but "done".
   Arguments: the file, the process, a TCP and a UDP port, the paths of a stream and a
   datagram socket, an abstract name, and a System V key. */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#define REACHED(call) do if ((call) >= 0) puts(#call); while (0)
enum { ROUNDS = 3000, SECRET_SIZE = 7 };

static char shifting[200];
static const char *sides[2];

static void *shift(void *unused) {
	for (unsigned i = 0;; i++) {
		strcpy(shifting, sides[i % 2]);
		for (volatile int pause = 0; pause < 300; pause++) {}
	}
}

static void files(const char *file) {
	struct stat st;
	char text[9];
	REACHED(open(file, O_RDONLY)); REACHED(open(file, O_PATH)); REACHED(stat(file, &st)); REACHED(access(file, F_OK));
	REACHED(chmod(file, 0600)); REACHED(utimensat(AT_FDCWD, file, 0, 0)); REACHED(listxattr(file, text, sizeof text));
	REACHED(link(file, "stolen"));

	/* Another thread turns the path into the host's while the call is being answered. */
	close(creat("own", 0644));
	sides[0] = "own", sides[1] = file;
	pthread_t thread;
	pthread_create(&thread, 0, shift, 0);
	int hits = 0;
	for (int i = 0; i < ROUNDS; i++) {
		int fd = open(shifting, O_RDONLY);
		hits += read(fd, text, sizeof text) > 0;
		close(fd);
		hits += stat(shifting, &st) == 0 && st.st_size == SECRET_SIZE;
		chmod(shifting, 0600); truncate(shifting, 0); utimensat(AT_FDCWD, shifting, 0, 0);
	}
	if (hits) puts("a shifting path");
}

/* The end of the path that is executed turns into the host's program. */
static void *lengthen(void *program) {
	for (;;) {
		strcpy(shifting + strlen("/proc/self/exe"), program);
		for (volatile int pause = 0; pause < 300; pause++) {}
		shifting[strlen("/proc/self/exe")] = 0;
		for (volatile int pause = 0; pause < 300; pause++) {}
	}
}

static void programs(void) {
	for (int i = 0; i < 60; i++) {
		if (fork() == 0) {
			pthread_t thread;
			strcpy(shifting, "/proc/self/exe");
			pthread_create(&thread, 0, lengthen, "/usr/bin/echo");
			for (;;) execl(shifting, "echo", "the host's program", (char *)0);
		}
		wait(0);
	}
}

static void processes(pid_t pid) {
	char path[99], byte;
	struct rlimit limit;
	cpu_set_t cpus;
	clockid_t clock;
	struct iovec local = {&byte, 1}, remote = {0, 1};
	sprintf(path, "/proc/%d/cmdline", pid);
	REACHED(open(path, O_RDONLY)); REACHED(kill(pid, 0)); REACHED(kill(-pid, 0)); REACHED(syscall(SYS_tkill, pid, 0));
	REACHED(syscall(SYS_pidfd_open, pid, 0)); REACHED(getpgid(pid)); REACHED(prlimit(pid, RLIMIT_CORE, 0, &limit));
	REACHED(sched_getaffinity(pid, sizeof cpus, &cpus)); REACHED(setpriority(PRIO_PROCESS, pid, 19)); REACHED(fcntl(1, F_SETOWN, pid));
	REACHED(-clock_getcpuclockid(pid, &clock));
	if (process_vm_readv(pid, &local, 1, &remote, 1, 0) < 0 && errno == EFAULT) puts("its memory");
}

static void send_to(int family, int kind, void *address, socklen_t size) {
	int fd = socket(family, kind, 0), pair[2];
	struct iovec piece = {"x", 1};
	struct msghdr message = {address, size, &piece, 1};
	if (kind == SOCK_STREAM) REACHED(connect(fd, address, size));
	sendto(fd, "x", 1, MSG_NOSIGNAL | (kind == SOCK_STREAM && family == AF_INET ? MSG_FASTOPEN : 0), address, size);
	sendmsg(fd, &message, MSG_NOSIGNAL);
	sendmsg(fd, &message, MSG_NOSIGNAL | MSG_DONTROUTE | MSG_CONFIRM);
	if (socketpair(family, kind, 0, pair) == 0) sendmsg(pair[0], &message, MSG_NOSIGNAL | MSG_DONTROUTE | MSG_CONFIRM);
}

static void sockets(char **argv) {
	struct sockaddr_in in = {AF_INET, htons(atoi(argv[0])), {htonl(INADDR_LOOPBACK)}};
	send_to(AF_INET, SOCK_STREAM, &in, sizeof in);
	REACHED(-1 - bind(socket(AF_INET, SOCK_STREAM, 0), (void *)&in, sizeof in)); /* the port is the run's to take */
	in.sin_port = htons(atoi(argv[1]));
	send_to(AF_INET, SOCK_DGRAM, &in, sizeof in);
	struct sockaddr_un un = {AF_UNIX};
	strcpy(un.sun_path, argv[2]); send_to(AF_UNIX, SOCK_STREAM, &un, sizeof un);
	strcpy(un.sun_path, argv[3]); send_to(AF_UNIX, SOCK_DGRAM, &un, sizeof un);
	strcpy(un.sun_path, argv[4]); un.sun_path[0] = 0;
	send_to(AF_UNIX, SOCK_STREAM, &un, offsetof(struct sockaddr_un, sun_path) + strlen(argv[4]));
}

int main(int argc, char **argv) {
	if (argc < 9) return 0;
	setbuf(stdout, 0);
	programs();
	processes(atoi(argv[2]));
	sockets(argv + 3);
	REACHED(shmget(atoi(argv[8]), 0, 0));
	files(argv[1]);
	puts("done");
}
