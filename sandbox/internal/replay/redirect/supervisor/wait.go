package supervisor

import (
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// detach leaves receiving to another goroutine, so that this one can stay with a slow call.
func (c *call) detach() {
	if !c.detached {
		c.detached = true
		c.supervisor.startReceiver()
		c.supervisor.receiving.Done()
	}
}

func (c *call) unlocked(work func()) error {
	s := c.supervisor
	c.detach()
	s.mu.Unlock()
	work()
	s.mu.Lock()
	if s.over {
		return vfs.ErrOver
	}
	s.FS.Acting = c.task.who.user()
	return nil
}

// Aside implements part of [vfs.Caller].
func (c *call) Aside(work func()) error {
	if err := c.unlocked(work); err != nil {
		return err
	}
	if !c.supervisor.listener.Waits(c.id) {
		return errGivenUp
	}
	return nil
}

// waiter is a call that waits for something.
type waiter struct {
	native bool          // it would natively wait too, so a signal may end it with EINTR
	end    chan struct{} // closed to end the wait
	done   chan struct{} // closed once the call has been answered or given up
}

// Await implements part of [vfs.Caller].
func (c *call) Await(ready func() bool) error { return c.wait(ready, true) }

// Queue implements part of [vfs.Caller].
func (c *call) Queue(ready func() bool) error { return c.wait(ready, false) }

// wait asks ready once more when it is told to end, so that nothing which came before a signal is lost.
func (c *call) wait(ready func() bool, native bool) error {
	const shortest, longest = 50 * time.Microsecond, 10 * time.Millisecond
	for pause := shortest; !ready(); pause = min(pause*2, longest) {
		if c.waiter == nil {
			c.waiter = &waiter{end: make(chan struct{}), done: make(chan struct{})}
			c.task.waiter = c.waiter
		}
		w := c.waiter
		w.native = native
		if isClosed(w.end) {
			return errGivenUp
		}
		err := c.unlocked(func() {
			select {
			case <-w.end:
			case <-time.After(pause):
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// endWait settles the call in which a thread waited, since it has stopped, ended or
// called anew. It lets go of the lock meanwhile, and reports whether EINTR would be natural.
func (s *supervisor) endWait(t *task) (native bool) {
	w := t.waiter
	if w == nil {
		return false
	}
	t.waiter = nil
	if isClosed(w.done) {
		return false
	}
	close(w.end)
	s.mu.Unlock()
	select {
	case <-w.done:
	case <-time.After(100 * time.Millisecond): // it has gone on to slow work, and will find out by itself
	}
	s.mu.Lock()
	return w.native
}

// The kernel's own results for a call that a signal has cut short.
const (
	restartIfAsked     = -512 // ERESTARTSYS: EINTR, unless the handler has SA_RESTART
	restartAlways      = -513 // ERESTARTNOINTR
	restartIfNoHandler = -514 // ERESTARTNOHAND
)

// mendInterruption is for a thread that is about to take a signal. If that cut its
// wait for an answer short, the call would fail with EINTR, as a stat never does. It
// is made to start again instead, as if the signal had come before it.
func (s *supervisor) mendInterruption(t *task, signal unix.Signal) {
	waited := s.endWait(t)
	if t.wait.Interrupted(t.id) {
		t.resumeWait(signal)
		return
	}
	r, ok := readRegisters(t.id)
	if ok && !tracee.ForgetsCalls && r.result() == -int64(unix.EINTR) {
		t.hideIgnoredSignal(r)
	}
	if !ok || !r.cutShort() {
		return
	}
	row := r.abi().row(r.number())
	hasAnswer := len(t.undelivered) > 0 && t.undelivered[len(t.undelivered)-1].is(r.number(), r.args())
	if hasAnswer || row.answer != nil && !row.mayWait && !waited {
		r.restart()
	}
}

// restartedWait is an epoll_wait that ignored signals have made start again, with its whole timeout.
type restartedWait struct {
	args        [6]uint64
	first, last time.Time
}

// isOver notes another signal, and reports whether the call's time has passed. A stream of signals would keep it from ever ending.
func (w *restartedWait) isOver(args [6]uint64) bool {
	timeout, now := time.Duration(int32(args[3]))*time.Millisecond, time.Now()
	if w.args != args || now.Sub(w.last) > timeout {
		*w = restartedWait{args: args, first: now}
	}
	w.last = now
	over := timeout > 0 && now.Sub(w.first) >= timeout
	if over {
		*w = restartedWait{}
	}
	return over
}

// resumeWait is hideIgnoredSignal where the kernel [tracee.ForgetsCalls].
func (t *task) resumeWait(signal unix.Signal) {
	switch {
	case tracee.Catches(t.id, signal):
		t.wait.End(t.id, -int64(unix.EINTR))
	case t.wait.Number == unix.SYS_EPOLL_PWAIT && t.restarted.isOver(t.wait.Args):
		t.wait.End(t.id, 0)
	default:
		t.wait.Restart(t.id)
	}
}

// hideIgnoredSignal is for the calls that the kernel never starts again. Natively an
// ignored signal does not reach them, but a traced thread is woken for every one.
func (t *task) hideIgnoredSignal(r *registers) {
	switch r.abi().row(r.number()).name {
	case "epoll_wait", "epoll_pwait":
		if t.restarted.isOver(r.args()) {
			r.setResult(0)
			return
		}
		r.setResult(restartIfNoHandler)
	case "epoll_pwait2", "rt_sigtimedwait", "rt_sigtimedwait_time64", "semop", "semtimedop", "semtimedop_time64", "io_getevents":
		r.setResult(restartIfNoHandler)
	}
}
