package trace

import (
	"encoding/binary"
	"maps"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// A child made with CLONE_UNTRACED would have the filter and no tracer, so its
// calls would fail. The flag is therefore cleared. LeakSanitizer makes such a
// child to stop the program's threads with ptrace, and a thread can have only one
// tracer. So each thread is lent to that child for as long as it wants it.

type loans struct {
	cloning   map[int]bool // threads whose next child asked to be untraced
	borrowers map[int]bool // those children
	wanted    map[int]int  // by thread, the borrower that waits for it to stop
	lent      map[int]int  // by thread, its borrower
}

func newLoans() loans { return loans{map[int]bool{}, map[int]bool{}, map[int]int{}, map[int]int{}} }

func (t *Tracer) enterClone(pid int, c *call) {
	var cleared bool
	given := t.info.arg(1)
	if c.name == "clone" {
		t.noteNamespaces(given)
		if given&unix.CLONE_UNTRACED == 0 {
			return
		}
		cleared = t.info.setArg(pid, 1, given&^unix.CLONE_UNTRACED)
	} else {
		var raw [8]byte                            // clone3's flags
		_ = tracee.Memory(pid).Read(given, raw[:]) // then the call fails too
		flags := binary.NativeEndian.Uint64(raw[:])
		t.noteNamespaces(flags)
		if flags&unix.CLONE_UNTRACED == 0 {
			return
		}
		cleared = tracee.Memory(pid).Write(given, binary.NativeEndian.AppendUint64(nil, flags&^unix.CLONE_UNTRACED)) == nil
	}
	if cleared {
		t.loans.cloning[pid] = true
	} else {
		t.Observer.Unseen("the run made a process that cannot be traced, and whose calls on files fail")
	}
}

// enterPtrace reports whether the caller has to stay stopped, until the thread that it wants is free.
func (t *Tracer) enterPtrace(pid int) (held bool) {
	request, thread := t.info.arg(1), int(int32(t.info.arg(2)))
	switch {
	case request == unix.PTRACE_DETACH && t.loans.lent[thread] == pid:
		t.returns[pid] = func(int64) { t.takeBack(thread) }
	case request != unix.PTRACE_TRACEME && request != unix.PTRACE_ATTACH && request != unix.PTRACE_SEIZE:
	case t.loans.borrowers[pid] && request != unix.PTRACE_TRACEME && thread != pid && ptrace(unix.PTRACE_INTERRUPT, thread, 0) == 0:
		t.loans.wanted[thread] = pid
		return true
	case request == unix.PTRACE_TRACEME || t.Traces(thread):
		t.Observer.Unseen("the run tried to trace a process, as a debugger does, which fails while it is recorded")
	}
	return false
}

func (t *Tracer) takeBack(thread int) {
	delete(t.loans.lent, thread)
	_ = ptrace(unix.PTRACE_SEIZE, thread, t.options) // it may have ended
}

// handleWithLoans is handle, and what loans add to it.
func (t *Tracer) handleWithLoans(pid int, status unix.WaitStatus) {
	event := int(status >> 16)
	if t.loans.cloning[pid] && event >= unix.PTRACE_EVENT_FORK && event <= unix.PTRACE_EVENT_CLONE {
		child, _ := unix.PtraceGetEventMsg(pid) // it fails only for one that has been killed
		t.loans.borrowers[int(child)] = true
		delete(t.loans.cloning, pid)
	}
	borrower, wanted := t.loans.wanted[pid]
	switch {
	case wanted && event == unix.PTRACE_EVENT_STOP:
		resume(unix.PTRACE_DETACH, pid, 0)
		t.loans.lent[pid] = borrower
	case wanted && status.Stopped():
		t.handle(pid, status)
		resume(unix.PTRACE_INTERRUPT, pid, 0) // this stop took the place of the one that was asked for
		return
	default:
		t.handle(pid, status)
	}
	if wanted {
		delete(t.loans.wanted, pid)
		resume(unix.PTRACE_CONT, borrower, 0)
	}
	if !status.Stopped() && t.loans.borrowers[pid] {
		t.endLoans(pid)
	}
}

func (t *Tracer) endLoans(borrower int) {
	delete(t.loans.borrowers, borrower)
	maps.DeleteFunc(t.loans.wanted, func(_, by int) bool { return by == borrower })
	for thread, by := range t.loans.lent {
		if by == borrower {
			t.takeBack(thread)
		}
	}
}
