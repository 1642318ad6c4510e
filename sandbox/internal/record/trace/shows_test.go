package trace

import (
	"runtime"
	"strings"
	"testing"
)

// The tracer changes registers only there.
func needRegisters(t *testing.T) {
	t.Helper()
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("needs x86-64 or arm64")
	}
}

func TestAnIgnoredSignalNeitherEndsAWaitNorStartsItsTimeAnew(t *testing.T) {
	needRegisters(t)
	// The signals go on until the wait has ended, so one whose time starts anew meets the alarm.
	const pester = `
		int e = epoll_create1(0), parent = getpid(); struct epoll_event event; sigset_t none; sigemptyset(&none);
		static const struct timespec limit = {0, 200000000};
		signal(SIGUSR1, SIG_IGN); alarm(30);
		if (!fork()) { while (getppid() == parent) { kill(parent, SIGWINCH); kill(parent, SIGUSR1); usleep(10000); } _exit(0); }
		struct timespec began, now; clock_gettime(CLOCK_MONOTONIC, &began);`
	eachWay(t, func(t *testing.T) {
		followC(t, pester+`
			assert(epoll_wait(e, &event, 1, 200) == 0);
			assert(epoll_pwait(e, &event, 1, 200, &none) == 0);
			assert(sigtimedwait(&none, NULL, &limit) == -1 && errno == EAGAIN);
			clock_gettime(CLOCK_MONOTONIC, &now);
			assert((now.tv_sec - began.tv_sec) * 1000 + (now.tv_nsec - began.tv_nsec) / 1000000 >= 599);

			signal(SIGALRM, (void *)getpid); ualarm(100000, 100000);
			assert(epoll_wait(e, &event, 1, -1) == -1 && errno == EINTR);`)
	})
}

func TestAChildThatAsksNotToBeTracedIsFollowed(t *testing.T) {
	needRegisters(t)
	eachWay(t, func(t *testing.T) {
		followC(t, `int status;
			if (!syscall(SYS_clone, CLONE_UNTRACED | SIGCHLD, 0, 0, 0, 0)) _exit(mkdir("a", 0777));
			assert(wait(&status) > 0 && status == 0);
			struct clone_args args = {.flags = CLONE_UNTRACED, .exit_signal = SIGCHLD};
			if (!syscall(SYS_clone3, &args, sizeof args)) _exit(mkdir("b", 0777));
			assert(wait(&status) > 0 && status == 0);`).want(t, "make a itself", "make b itself")
	})
}

func TestLeakSanitizerChecksAProgramThatIsFollowedAgainAfterwards(t *testing.T) {
	needRegisters(t)
	eachWay(t, func(t *testing.T) {
		t.Setenv("LSAN_OPTIONS", "log_path="+t.TempDir()+"/log:symbolize=0:use_stacks=0:use_registers=0:leak_check_at_exit=0")
		followC(t, `
			assert(__lsan_do_recoverable_leak_check() == 0);
			pthread_t thread; pthread_create(&thread, NULL, (void *)pause, NULL); usleep(100000);
			malloc(7);
			assert(__lsan_do_recoverable_leak_check() == 1);
			assert(mkdir("after", 0777) == 0);`, "-fsanitize=address").want(t, "make after itself")
	})
}

func TestADebuggerIsOwnedUpTo(t *testing.T) {
	eachWay(t, func(t *testing.T) {
		if d := followC(t, `syscall(SYS_ptrace, 0, 0, 0, 0);`); len(d.lines) != 1 || !strings.Contains(d.lines[0], "debugger") {
			t.Errorf("got %q", d.lines)
		}
	})
}
