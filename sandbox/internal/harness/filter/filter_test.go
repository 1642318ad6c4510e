package filter

import (
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// under makes one call on a thread that has loaded f, and that ends afterwards.
func under(t *testing.T, f *Filter, number, arg uintptr) unix.Errno {
	t.Helper()
	program, err := f.Compile()
	if err != nil {
		t.Fatal(err)
	}
	result := make(chan unix.Errno)
	go func() {
		runtime.LockOSThread()
		if err := program.Load(); err != nil {
			t.Error(err)
		}
		_, _, errno := unix.RawSyscall(number, arg, 0, 0)
		result <- errno
	}()
	return <-result
}

func TestCallsThatNoFilterCanFollowAreHidden(t *testing.T) {
	for number, hidden := range map[uintptr]bool{
		unix.SYS_GETPID:            false,
		unix.SYS_PIDFD_SEND_SIGNAL: false,
		unix.SYS_IO_URING_SETUP:    true,
		unix.SYS_IO_URING_REGISTER: true,
		unix.SYS_OPEN_TREE:         false,
		unix.SYS_CACHESTAT:         true,
		unix.SYS_FCHMODAT2:         true,
	} {
		if errno := under(t, New(), number, 0); (errno == unix.ENOSYS) != hidden {
			t.Errorf("call %d gave %v", number, errno)
		}
	}
}

func TestARuleIgnoresTheUpperHalfOfAnInt(t *testing.T) {
	for arg, want := range map[uintptr]unix.Errno{9999: unix.EDOM, 1<<40 | 9999: unix.EDOM, 9998: unix.EBADF} {
		f := New()
		f.Add("fsync", Errno(unix.EDOM), Masked(0, 1<<32-1, 9999))
		if got := under(t, f, unix.SYS_FSYNC, arg); got != want {
			t.Errorf("fsync(%#x) gave %v, want %v", arg, got, want)
		}
	}
}

func TestTheFirstBadRuleIsReportedByCompile(t *testing.T) {
	f := New()
	f.Add("no_such_call", Errno(unix.EPERM))
	f.Add("fsync", Errno(unix.EPERM))
	if _, err := f.Compile(); err == nil || !strings.Contains(err.Error(), "no_such_call") {
		t.Errorf("got %v", err)
	}
}
