package supervisor

import (
	"errors"
	"runtime"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// One goroutine at a time receives notifications, and answers each at once. If a
// call turns out to be slow, that goroutine stays with it and another takes over.

func (s *supervisor) startReceiver() {
	s.receiving.Add(1)
	go s.receive()
}

func (s *supervisor) receive() {
	defer shutOutSignals()()
	var n tracee.Notification
	for s.listener.NextUntil(s.doneFD, &n) {
		if detached := s.answer(&n); detached {
			return
		}
	}
	s.receiving.Done()
}

// shutOutSignals keeps this goroutine on a thread that takes none, as [tracee.Listener.Give] needs.
func shutOutSignals() (undo func()) {
	runtime.LockOSThread()
	var all, before unix.Sigset_t
	for i := range all.Val {
		all.Val[i] = ^all.Val[i]
	}
	for _, fault := range []unix.Signal{unix.SIGSEGV, unix.SIGBUS, unix.SIGFPE, unix.SIGILL} {
		all.Val[0] &^= 1 << (fault - 1)
	}
	_ = unix.PthreadSigmask(unix.SIG_BLOCK, &all, &before) // cannot fail
	return func() {
		_ = unix.PthreadSigmask(unix.SIG_SETMASK, &before, nil) // as above
		runtime.UnlockOSThread()
	}
}

// answer reports whether another goroutine has taken over receiving.
func (s *supervisor) answer(n *tracee.Notification) (detached bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t := s.tasks[int(n.Thread)]
	if t == nil {
		s.listener.Return(n.ID, 0, unix.ENOSYS) // it is being killed
		return false
	}
	s.endWait(t)
	// A thread that has given the call up has gone on, and its memory is no longer the call's.
	if !s.listener.Waits(n.ID) {
		return false
	}
	c := s.newCall(t, abis().of(n.Arch), int(n.Number), n.Args)
	c.id = n.ID
	if earlier := t.takeUndelivered(c); earlier != nil {
		earlier.id = n.ID
		earlier.deliver()
		return false
	}
	s.FS.Acting = t.who.user()
	c.err = c.row.answer(c)
	if errors.Is(c.err, errGivenUp) || errors.Is(c.err, vfs.ErrOver) {
		c.release()
	} else {
		c.deliver()
	}
	if c.waiter != nil {
		close(c.waiter.done)
	}
	return c.detached
}

var (
	// errContinue has the kernel make the call. That is safe only if it is harmless
	// whatever its memory and descriptors have become by then.
	errContinue = errors.New("the kernel is to make the call")
	errGivenUp  = errors.New("the call waits no longer")
)

// deliver sends a call's answer. If a signal has come first, the thread will make the
// call again, and what it has changed must not be done twice: the answer is kept for then.
func (c *call) deliver() {
	s := c.supervisor
	// Threads that take turns run on different cores, and must not be drawn onto one.
	if s.lastThread != c.task.id {
		s.lastThread = c.task.id
		s.listener.HandOver(false)
		defer s.listener.HandOver(true)
	}
	if c.send() || !c.changed {
		c.release()
		return
	}
	const deepest = 8 // a handler that jumps out never comes back for its answer
	t := c.task
	if len(t.undelivered) == deepest {
		t.undelivered[0].release()
		t.undelivered = t.undelivered[1:]
	}
	t.undelivered = append(t.undelivered, c)
}

func (c *call) send() bool {
	listener := c.supervisor.listener
	if c.err == nil && c.gift != nil {
		_, err := listener.Give(c.id, *c.gift)
		if err == nil || hasGone(err) {
			return err == nil
		}
		c.err = err
	}
	if errors.Is(c.err, errContinue) {
		c.changed = false
		return listener.Continue(c.id)
	}
	errno, ok := errors.AsType[unix.Errno](c.err)
	if c.err != nil && !ok {
		errno = unix.EIO
	}
	if errno != 0 {
		c.value = 0
	}
	return listener.Return(c.id, c.value, errno)
}

func hasGone(err error) bool { return errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ESRCH) }

func (t *task) takeUndelivered(again *call) *call {
	i := slices.IndexFunc(t.undelivered, func(c *call) bool { return c.is(again.number, again.raw) })
	if i < 0 {
		return nil
	}
	c := t.undelivered[i]
	t.undelivered = slices.Delete(t.undelivered, i, i+1)
	if c.firstPath.address != 0 {
		if now, _ := again.path(c.firstPath.address); now != c.firstPath.text {
			c.release()
			return nil
		}
	}
	return c
}
