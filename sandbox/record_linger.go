package sandbox

import (
	"cmp"
	"context"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/linger"
	"example.org/reprise/sandbox/internal/record/trace"
)

// awaitStragglers waits for the processes that outlive the program, as long as they work.
func (r *recorder) awaitStragglers(ctx context.Context, t *trace.Tracer, signals caught) {
	idle := make(chan []proc.Process, 1)
	go func() {
		idle <- linger.UntilIdle(cmp.Or(r.Linger, DefaultLinger), t.Traces, t.Done(), func(left []proc.Process) {
			r.Notify("waiting for " + processNames(left) + ", which the program left running; Ctrl-C ends that")
		})
	}()
	var left []proc.Process
	for left == nil {
		select {
		case <-t.Done():
			return
		case left = <-idle:
		case <-ctx.Done():
			left = proc.List(t.Traces)
		case s := <-signals:
			if s == unix.SIGINT || s == unix.SIGTERM || s == unix.SIGHUP {
				left = proc.List(t.Traces)
			}
		}
	}
	r.run.Caveats = append(r.run.Caveats, repo.Caveat{Kind: "daemon", Detail: processNames(left) + " outlived the program, and was ended"})
	killAll(t)
}

func killAll(t *trace.Tracer) {
	for {
		for _, p := range proc.List(t.Traces) {
			_ = unix.Kill(p.PID, unix.SIGKILL) // it may just have ended
		}
		select {
		case <-t.Done():
			return
		case <-time.After(50 * time.Millisecond): // one of them had forked
		}
	}
}

func processNames(processes []proc.Process) string {
	var names []string
	for _, p := range processes {
		names = append(names, p.Name)
	}
	return someOf(names)
}
