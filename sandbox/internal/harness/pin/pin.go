// Package pin makes chance and time repeat for a traced program. Its random
// bytes come from a seed, and its wall clock starts at a given moment.
//
// A ptrace loop offers each stop to [Pin.Handle]. One that follows its tasks itself
// calls the hooks instead: Made, Executed, Called, Stepped and Ended. Either must have
// seized its tasks with [Options], under no_new_privs. The package loads its own
// seccomp filter into the program, so a run that is not pinned has nothing of it.
// docs/checking.md lists what cannot be pinned.
package pin

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/filter"
)

// Config says what to pin.
type Config struct {
	Seed [32]byte
	// Start is what the wall clock reads when the program starts. Zero leaves the clock alone.
	Start time.Time
	// Emulated says that the programs run through QEMU, whose own thread and draws are not to count.
	Emulated bool
}

// Options are the ptrace options that Handle relies on.
const Options = unix.PTRACE_O_TRACESECCOMP | unix.PTRACE_O_TRACESYSGOOD | unix.PTRACE_O_TRACEEXEC |
	unix.PTRACE_O_TRACEFORK | unix.PTRACE_O_TRACEVFORK | unix.PTRACE_O_TRACECLONE

// Tag is the data of the filter's stops. Where the loop's own filter also stops a call, the loop sees this.
const Tag = 0x7fff

// ErrUnsupported is the error on an architecture for which the registers are not described.
var ErrUnsupported = errors.New("chance and time can be pinned only on x86-64 and arm64")

// Pin is the state of one run. Only the tracing thread may use it.
type Pin struct {
	Config
	filter filter.Program
	calls  map[uint64]*call // by number
	shift  int64            // seconds that the program's clock is ahead
	nanos  int64            // and what is left of that, from 0 up
	began  bool

	tasks map[int]*task
	// early holds the tasks that stopped before their maker was seen to make them, with their parent process.
	early map[int]int
	err   error
}

// task is a thread.
type task struct {
	stream
	filtered bool
	// native, if not nil, is what the stream would be without QEMU. That is still starting:
	// it makes a thread for itself after each exec and each fork, and draws nothing after that.
	native *stream
	// next, if not nil, takes the task's next stop on entering or leaving a call.
	next func()
}

// New readies a pin.
func New(c Config) (*Pin, error) {
	if !supported {
		return nil, ErrUnsupported
	}
	p := &Pin{Config: c, tasks: map[int]*task{}, early: map[int]int{}}
	return p, p.compile()
}

// Adopt names the task whose next exec, or the one at which it is stopped, starts the program. Earlier stops are not the pin's.
func (p *Pin) Adopt(pid int) {
	if !p.began {
		p.tasks[pid] = &task{stream: stream{key: p.Seed}}
	}
}

// Err reports whether a program could not be pinned. Such a one is killed.
func (p *Pin) Err() error { return p.err }

// Handle looks at what wait has reported. If it returns true the stop is dealt with, and the loop leaves the task alone.
func (p *Pin) Handle(pid int, status unix.WaitStatus) bool {
	signal, event := status.StopSignal(), int(status>>16)
	t := p.tasks[pid]
	switch {
	case !status.Stopped():
		p.Ended(pid)
		return false
	case event == unix.PTRACE_EVENT_FORK || event == unix.PTRACE_EVENT_VFORK || event == unix.PTRACE_EVENT_CLONE:
		if child, err := unix.PtraceGetEventMsg(pid); err == nil {
			p.Made(pid, int(child))
		}
		return false
	case t == nil:
		return event == unix.PTRACE_EVENT_STOP && p.hold(pid)
	case event == unix.PTRACE_EVENT_EXEC:
		if former, err := unix.PtraceGetEventMsg(pid); err == nil {
			p.Executed(int(former), pid)
		}
	case event == unix.PTRACE_EVENT_SECCOMP:
		if !p.Called(pid) {
			return false
		}
	case t.next == nil || event == unix.PTRACE_EVENT_STOP && signal != unix.SIGTRAP:
		return false
	case signal == unix.SIGTRAP|0x80:
		p.Stepped(pid)
	case event == 0:
		p.Resume(pid, signal)
		return true
	}
	p.Resume(pid, 0)
	return true
}

// Steps reports whether a task has to be resumed with PTRACE_SYSCALL.
func (p *Pin) Steps(pid int) bool { return p.tasks[pid] != nil && p.tasks[pid].next != nil }

// Stepped takes a stop at the start or the end of a call.
func (p *Pin) Stepped(pid int) {
	if t := p.tasks[pid]; t != nil && t.next != nil {
		step := t.next
		t.next = nil
		step()
	}
}

// Resume lets a task go on, as far as the pin's next business with it.
func (p *Pin) Resume(pid int, signal unix.Signal) {
	proceed := unix.PtraceCont
	if p.Steps(pid) {
		proceed = unix.PtraceSyscall
	}
	_ = proceed(pid, int(signal)) // it may just have been killed, which wait reports
}
