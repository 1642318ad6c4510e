package sandbox

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/record/trace"
)

// caught delivers the signals that are meant for the program.
type caught chan os.Signal

func catchSignals() caught {
	c := make(caught, 16)
	for _, s := range []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2,
		unix.SIGTSTP, unix.SIGTTIN, unix.SIGTTOU, unix.SIGWINCH, unix.SIGPIPE} {
		// The program inherits what nohup has set to be ignored.
		if !signal.Ignored(s) {
			signal.Notify(c, s)
		}
	}
	return c
}

func (c caught) release() { signal.Stop(c) }

// suspend stops this process until the shell continues it.
func suspend() { _ = unix.Tgkill(os.Getpid(), unix.Gettid(), unix.SIGSTOP) } // cannot fail

// A terminal, or a kill of the whole group, signals the program as well as us.
// Only a signal that has not reached it within this time, before or after, is passed on.
const signalEcho = 300 * time.Millisecond

// supervise passes signals on until the last traced process has ended.
func (r *recorder) supervise(ctx context.Context, t *trace.Tracer, signals caught) {
	var askedToStop, programStopped time.Time
	for exited := false; !exited; {
		select {
		case <-t.Exited():
			exited = true
		case <-ctx.Done():
			killAll(t)
		case <-t.Stopped():
			programStopped = time.Now()
		case s := <-signals:
			switch s := s.(unix.Signal); s {
			case unix.SIGPIPE:
			case unix.SIGWINCH:
				r.streams.Resize()
			case unix.SIGTSTP, unix.SIGTTIN, unix.SIGTTOU:
				askedToStop = time.Now()
			default:
				since := time.Now().Add(-signalEcho)
				time.AfterFunc(signalEcho, func() {
					if !t.Signalled(s, since) {
						t.Signal(s)
					}
				})
			}
		}
		// Stopping first would leave the program waiting for its tracer, with its signal undelivered.
		if !askedToStop.IsZero() && askedToStop.Sub(programStopped).Abs() < 5*time.Second {
			suspend()
			askedToStop, programStopped = time.Time{}, time.Time{}
		}
	}
	r.awaitStragglers(ctx, t, signals)
}

// relay turns caught signals into orders for an engine, until ctx ends. It calls
// ended when the user has asked for the program's end.
func (c caught) relay(ctx context.Context, orders chan<- unix.Signal, ignored []int, resize, ended func()) {
	send := func(s unix.Signal) {
		select {
		case orders <- s:
		case <-ctx.Done():
		}
	}
	for {
		select {
		case <-ctx.Done():
			return
		case s := <-c:
			switch s := s.(unix.Signal); s {
			case unix.SIGPIPE:
			case unix.SIGWINCH:
				resize()
			case unix.SIGTSTP, unix.SIGTTIN, unix.SIGTTOU:
				send(unix.SIGSTOP)
				time.Sleep(100 * time.Millisecond) // for the order to go out, and reads of the tree to end
				suspend()
				send(unix.SIGCONT)
			case unix.SIGUSR1, unix.SIGUSR2:
				send(s)
			default:
				ended()
				if slices.Contains(ignored, int(s)) {
					s = unix.SIGKILL // it was recorded under nohup or in the background, and this user means it
				}
				send(s)
			}
		}
	}
}
