// Package inherit reads and hands on what a process gets from its parent beside its
// descriptors and environment: ignored and blocked signals, and resource limits.
//
// Go's runtime changes some of that as it starts, and opens /dev/null in place of
// a closed standard stream. So a few lines of C look before it does.
package inherit

/*
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <sys/resource.h>

uint64_t inherit_ignored, inherit_blocked, inherit_open_files;
int inherit_closed;

__attribute__((constructor)) static void look(void) {
	sigset_t mask;
	struct sigaction action;
	struct rlimit files = {0};
	sigprocmask(SIG_BLOCK, 0, &mask);
	for (int s = 1; s <= 64; s++) {
		if (sigaction(s, 0, &action) == 0 && action.sa_handler == SIG_IGN) inherit_ignored |= 1ULL << (s - 1);
		if (sigismember(&mask, s) == 1) inherit_blocked |= 1ULL << (s - 1);
	}
	for (int fd = 0; fd < 3; fd++) {
		if (fcntl(fd, F_GETFD) < 0) inherit_closed |= 1 << fd;
	}
	getrlimit(RLIMIT_NOFILE, &files);
	inherit_open_files = files.rlim_cur;
}
*/
import "C"

import (
	"os"
	"os/signal"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// Signals are those that a program starts with ignored and blocked, by number.
type Signals struct{ Ignored, Blocked []int }

const lastSignal = 64

func members(set C.uint64_t) (signals []int) {
	for s := 1; s <= lastSignal; s++ {
		if set>>(s-1)&1 != 0 {
			signals = append(signals, s)
		}
	}
	return signals
}

// OwnSignals returns those that this process was started with.
func OwnSignals() Signals { return Signals{members(C.inherit_ignored), members(C.inherit_blocked)} }

// Apply makes them those of the next program that this thread starts. Signals 32 and 33 are the C library's, and stay as they are.
func (s Signals) Apply() {
	var mask unix.Sigset_t
	for number := 1; number <= lastSignal; number++ {
		switch each := unix.Signal(number); {
		case slices.Contains(s.Ignored, number):
			signal.Ignore(each)
		case signal.Ignored(each):
			signal.Notify(make(chan os.Signal, 1), each) // exec takes a handler back to the default
		}
		// A traced program has to stop at its start.
		if slices.Contains(s.Blocked, number) && number != int(unix.SIGTRAP) {
			mask.Val[0] |= 1 << (number - 1)
		}
	}
	_ = unix.PthreadSigmask(unix.SIG_SETMASK, &mask, nil) // cannot fail
}

// WasClosed reports whether this process was started without that standard stream.
func WasClosed(fd int) bool { return fd < 3 && C.inherit_closed>>fd&1 != 0 }

// Limits are soft resource limits, by the names that prlimit(1) gives them.
type Limits map[string]uint64

var resources = map[string]int{
	"as": unix.RLIMIT_AS, "core": unix.RLIMIT_CORE, "cpu": unix.RLIMIT_CPU, "data": unix.RLIMIT_DATA, "fsize": unix.RLIMIT_FSIZE,
	"memlock": unix.RLIMIT_MEMLOCK, "msgqueue": unix.RLIMIT_MSGQUEUE, "nofile": unix.RLIMIT_NOFILE, "nproc": unix.RLIMIT_NPROC,
	"rss": unix.RLIMIT_RSS, "stack": unix.RLIMIT_STACK,
}

// OwnLimits returns those that this process was started with.
func OwnLimits() Limits {
	limits := Limits{}
	for name, resource := range resources {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			limits[name] = limit.Cur
		}
	}
	limits["nofile"] = uint64(C.inherit_open_files)
	return limits
}

// Apply sets this process's limits, as far as its hard ones allow. It returns those that it had.
func (l Limits) Apply() (before Limits) {
	before = Limits{}
	for name, soft := range l {
		var limit syscall.Rlimit
		if resource, known := resources[name]; known && syscall.Getrlimit(resource, &limit) == nil {
			before[name], limit.Cur = limit.Cur, min(soft, limit.Max)
			_ = syscall.Setrlimit(resource, &limit) // then the host's stays
		}
	}
	return before
}

// Ceiling returns this process's hard limit of that name, which no run can get past.
func Ceiling(name string) uint64 {
	limit := syscall.Rlimit{Max: unix.RLIM_INFINITY}
	if resource, known := resources[name]; known {
		_ = syscall.Getrlimit(resource, &limit) // then there is none
	}
	return limit.Max
}
