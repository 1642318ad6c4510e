package trace

import (
	"runtime"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// The kernel wakes every waiting thread for each notification, so one that is idle slows the
// others. Further threads therefore join only while calls come from several callers in turn.
//
// Each keeps a score, which rises when the caller changes and falls when it does not. At
// crowded it asks for another thread, and at 0 it leaves, unless it is the first.
const crowded = 64

// answerers are the threads that serve one listener.
type answerers struct {
	*Tracer
	listener tracee.Listener
	next     func(*tracee.Notification) bool
	further  chan struct{} // a token for each thread beyond the first
	running  sync.WaitGroup
}

// answer serves l until no process is left.
func (t *Tracer) answer(l tracee.Listener) {
	defer unix.Close(int(l))
	a := &answerers{Tracer: t, listener: l, next: l.Next}
	if isLinux(6, 11) {
		a.next, a.further = l.Receive, make(chan struct{}, min(max(runtime.NumCPU()/2, 2), 8)-1)
	}
	l.HandOver(true)
	a.serve(true)
	a.running.Wait()
}

func (a *answerers) serve(first bool) {
	runtime.LockOSThread()
	var r request
	var n tracee.Notification
	for last, score := uint32(0), crowded/2; (first || score > 0) && a.next(&n); last = n.Thread {
		a.report(&r, &n)
		if n.Thread == last {
			a.listener.Continue(n.ID)
			score = max(score-1, 0)
			continue
		}
		// Threads that take turns run on different cores, and must not be drawn onto one.
		a.listener.HandOver(false)
		a.listener.Continue(n.ID)
		a.listener.HandOver(true)
		score++
		if score == crowded {
			a.grow()
			score = crowded / 2
		}
	}
}

func (a *answerers) grow() {
	select {
	case a.further <- struct{}{}:
		a.running.Go(func() {
			a.serve(false)
			<-a.further
		})
	default:
	}
}

func (t *Tracer) report(r *request, n *tracee.Notification) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	r.info = syscallInfo{arch: n.Arch, number: uint64(n.Number), args: n.Args}
	access, err := r.decode(int(n.Thread), t.notified[r.info.number])
	t.observing.Lock()
	defer t.observing.Unlock()
	if err == nil {
		t.Observer.Access(&access)
	}
	t.noteUnreadable(err)
}
