package tracee

import (
	"strconv"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
)

// Wait is a call, such as epoll_wait, that every signal ends with EINTR. Natively an ignored
// signal does not reach it, but a traced thread is woken for every one, so its tracer starts it again.
//
// Where [ForgetsCalls], the tracer has to note each such call at its start, and do that by hand.
type Wait struct {
	Number  int
	Args    [6]uint64
	Rewound bool // by Restart, and not yet begun again
}

// Catches reports whether a thread has a handler for a signal.
func Catches(thread int, signal unix.Signal) bool {
	caught, _ := strconv.ParseUint(proc.Status(thread, "SigCgt"), 16, 64) // one that has gone catches none
	return caught>>(signal-1)&1 == 1
}
