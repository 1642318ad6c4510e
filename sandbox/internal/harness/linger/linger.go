// Package linger decides how long to wait for the processes that a program
// leaves behind. A background job is part of the run; an idle daemon is not.
package linger

import (
	"slices"
	"time"

	"example.org/reprise/internal/host/proc"
)

const lookEvery = 100 * time.Millisecond

// UntilIdle returns our processes once they have done next to nothing for the
// given time, or nil as soon as stop is closed. It calls slow, if not nil,
// once it has waited for a second.
func UntilIdle(idle time.Duration, ours func(pid int) bool, stop <-chan struct{}, slow func([]proc.Process)) []proc.Process {
	var before []proc.Process
	began, since := time.Now(), time.Now()
	for {
		select {
		case <-stop:
			return nil
		case <-time.After(min(lookEvery, idle)):
		}
		now := proc.List(ours)
		// Daemons wake for timers, so a little CPU time is no sign of work.
		if !slices.EqualFunc(before, now, func(a, b proc.Process) bool { return a.PID == b.PID && b.Ticks-a.Ticks < 20 }) {
			before, since = now, time.Now()
		}
		if time.Since(since) >= idle {
			return now
		}
		if slow != nil && time.Since(began) > time.Second {
			slow(now)
			slow = nil
		}
	}
}
