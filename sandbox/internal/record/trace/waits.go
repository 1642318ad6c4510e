package trace

import (
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// The kernel drops a signal that a process ignores, unless the process is traced.
// Then the signal ends calls such as epoll_wait with EINTR, as when a child exits.
// So the tracer starts such a call again, with what is left of its time.

// A timedWait is the last call of a thread that had a time limit.
type timedWait struct {
	number   uint64
	limit    arg
	given    uint64 // as that argument
	deadline time.Time
	resumed  bool // the thread's next call is this one again
	call     tracee.Wait
}

// enterWait notes when a call is to end, or holds one that starts again to that.
func (t *Tracer) enterWait(pid int, c *call) {
	given, call := t.info.arg(c.flags), tracee.Wait{Number: int(t.info.number), Args: t.info.args}
	if c.decoding == waitMillis && int32(given) < 0 || c.decoding == waitTimespec && given == 0 {
		t.waits[pid] = timedWait{call: call} // it has no limit
		return
	}
	if w := t.waits[pid]; w.resumed && w.number == t.info.number {
		w.resumed, w.call = false, call
		t.waits[pid] = w
		t.replaceArg(pid, c.flags, t.encodeLimit(pid, c, max(time.Until(w.deadline), 0)))
		return
	}
	limit := time.Duration(int32(given)) * time.Millisecond
	if c.decoding == waitTimespec {
		var raw [16]byte
		_ = tracee.Memory(pid).Read(given, raw[:]) // then the call fails too
		const longest = 1 << 32                    // seconds that a Duration can hold
		limit = time.Duration(min(binary.NativeEndian.Uint64(raw[:]), longest))*time.Second + time.Duration(binary.NativeEndian.Uint64(raw[8:]))
	}
	t.waits[pid] = timedWait{number: t.info.number, limit: c.flags, given: given, deadline: time.Now().Add(limit), call: call}
}

// encodeLimit returns the argument for a time limit. A timespec goes below the
// stack, since the program's own may be constant or shared.
func (t *Tracer) encodeLimit(pid int, c *call, limit time.Duration) uint64 {
	if c.decoding == waitMillis {
		return uint64((limit + time.Millisecond - 1) / time.Millisecond)
	}
	const redZone = 128
	raw := binary.NativeEndian.AppendUint64(binary.NativeEndian.AppendUint64(nil, uint64(limit/time.Second)), uint64(limit%time.Second))
	address := t.info.sp - redZone - uint64(len(raw))
	if tracee.Memory(pid).Write(address, raw) != nil {
		return t.info.arg(c.flags)
	}
	return address
}

// replaceArg changes an argument for the length of a call.
func (t *Tracer) replaceArg(pid int, a arg, value uint64) {
	given := t.info.arg(a)
	if t.info.setArg(pid, a, value) {
		t.returns[pid] = func(int64) { t.info.setArg(pid, a, given) }
	}
}

// The kernel's own results for a call that a signal has cut short.
const (
	restartIfAsked     = -512 // ERESTARTSYS: EINTR, unless the handler has SA_RESTART
	restartAlways      = -513 // ERESTARTNOINTR
	restartIfUnhandled = -514 // ERESTARTNOHAND: EINTR if a handler runs
)

// mendInterruption is for a thread that is about to take a signal.
func (t *Tracer) mendInterruption(pid int, signal unix.Signal) {
	if w := t.waits[pid]; w.call.Interrupted(pid) {
		w.resumed = !tracee.Catches(pid, signal)
		if w.resumed {
			w.call.Restart(pid)
		} else {
			w.call.End(pid, -int64(unix.EINTR))
		}
		t.waits[pid] = w
		return
	}
	switch result, inCall := t.info.readLeft(pid); {
	case !inCall:
	case result == restartIfAsked:
		t.restartNotified(pid)
	case result == -int64(unix.EINTR) && t.info.number != unix.SYS_CLOSE, result == restartIfUnhandled && t.waits[pid].resumed:
		t.resumeWait(pid, signal)
	}
}

func (t *Tracer) resumeWait(pid int, signal unix.Signal) {
	setResult(pid, restartIfUnhandled)
	if w, timed := t.waits[pid]; timed && w.number == t.info.number && w.given == t.info.arg(w.limit) {
		w.resumed = !tracee.Catches(pid, signal)
		t.waits[pid] = w
	}
}
