package trace

import (
	"errors"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// enterCall handles a seccomp stop, and resumes the thread.
func (t *Tracer) enterCall(pid int) {
	errno := t.info.read(pid)
	if errno == unix.EIO {
		t.Observer.Unseen("this kernel is older than Linux 5.3, and does not tell a tracer about calls")
	}
	if errno != 0 || int(t.info.row) >= len(calls) {
		resume(unix.PTRACE_CONT, pid, 0)
		return
	}
	c := &calls[t.info.row]
	if c.decoding == tracing && t.enterPtrace(pid) {
		return
	}
	a, ok := t.decodeCall(pid, c)
	switch {
	case t.returns[pid] != nil:
		resume(unix.PTRACE_SYSCALL, pid, 0)
	case !ok:
		resume(unix.PTRACE_CONT, pid, 0)
	case a.Op < Write && !strings.HasPrefix(a.Path, "/proc/") && !strings.HasPrefix(a.Path, "/dev/"):
		// The program need not wait: no change can pass before this thread is back.
		resume(unix.PTRACE_CONT, pid, 0)
		t.Observer.Access(&a)
	default:
		if succeeded := t.Observer.Access(&a); succeeded == nil {
			resume(unix.PTRACE_CONT, pid, 0)
		} else if t.finishCall(pid) {
			succeeded()
		}
	}
}

// decodeCall reports whether the call in t.info names a file.
func (t *Tracer) decodeCall(pid int, c *call) (a Access, ok bool) {
	var err error
	switch {
	case c.decoding >= unseen:
		t.enterPathless(pid, c)
		return a, false
	case c.decoding == address || c.decoding == listening:
		a = Access{Op: c.op, Follow: !c.noFollow, PID: pid, Rights: unix.X_OK}
		a.Path, err = t.decodeSocket(pid, c)
	default:
		a, err = t.decode(pid, c)
	}
	t.noteUnreadable(err)
	return a, err == nil
}

func (t *Tracer) noteUnreadable(err error) {
	if errors.Is(err, unix.EPERM) || errors.Is(err, unix.EACCES) {
		t.Observer.Unseen("a process forbade tracers to read its memory, so the files that it used are not known")
	}
}

func (t *Tracer) leaveCall(pid int) {
	returned := t.returns[pid]
	delete(t.returns, pid)
	if returned != nil && t.info.read(pid) == 0 {
		returned(t.info.result())
	}
}

func (t *Tracer) watchRead(pid int) {
	address := t.info.arg(2)
	t.returns[pid] = func(count int64) {
		if count > 0 {
			// A terminal hands over no more than the buffer holds.
			n, _ := tracee.Memory(pid).ReadSome(address, t.buf[:min(int(count), len(t.buf))])
			t.Typed(pid, t.buf[:n])
		}
	}
}

// enterPathless handles a call that is traced for another reason than a file.
func (t *Tracer) enterPathless(pid int, c *call) {
	switch c.decoding {
	case unseen:
		t.Observer.Unseen("the run called " + c.name + ", which changes what paths mean and is refused on a re-run")
	case isolating:
		t.noteNamespaces(t.info.arg(1))
	case newIdentity:
		t.noteIdentity(c)
	case fromStdin:
		t.watchRead(pid)
	case toStderr:
		t.enterStderr(pid, c)
	case terminalModes:
		if fd := t.RealTerminal(pid); fd != 1 {
			t.replaceArg(pid, 1, uint64(fd))
		}
	case waitMillis, waitTimespec:
		t.enterWait(pid, c)
	case cloning:
		t.enterClone(pid, c)
	}
}
