// Package linger decides how long to wait for the processes that a program
// leaves behind. A background job is part of the run; an idle daemon is not.
package linger

import (
	"bytes"
	"os"
	"slices"
	"strconv"
	"time"
)

const lookEvery = 100 * time.Millisecond

// Process is a process as /proc describes it.
type Process struct {
	PID, Parent int
	Name        string
	Ticks       int // of CPU time, its own and its reaped children's
}

// Describe reads one process.
func Describe(pid int) (Process, bool) {
	data, err := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	open, end := bytes.IndexByte(data, '('), bytes.LastIndexByte(data, ')')
	if err != nil || open < 0 || end < open {
		return Process{}, false
	}
	fields := bytes.Fields(data[end+1:]) // from the state, which is field 3 in proc(5)
	if len(fields) < 15 {
		return Process{}, false
	}
	p := Process{PID: pid, Name: string(data[open+1 : end])}
	p.Parent, _ = strconv.Atoi(string(fields[1]))
	for _, field := range fields[11:15] {
		ticks, _ := strconv.Atoi(string(field))
		p.Ticks += ticks
	}
	return p, true
}

// List returns the processes for which ours is true.
func List(ours func(pid int) bool) []Process {
	entries, _ := os.ReadDir("/proc") // with no /proc there is nothing to wait for
	var list []Process
	for _, e := range entries {
		if pid, err := strconv.Atoi(e.Name()); err == nil && ours(pid) {
			if p, ok := Describe(pid); ok {
				list = append(list, p)
			}
		}
	}
	return list
}

// UntilIdle returns our processes once they have done next to nothing for the
// given time, or nil as soon as stop is closed. It calls slow, if not nil,
// once it has waited for a second.
func UntilIdle(idle time.Duration, ours func(pid int) bool, stop <-chan struct{}, slow func([]Process)) []Process {
	var before []Process
	began, since := time.Now(), time.Now()
	for {
		select {
		case <-stop:
			return nil
		case <-time.After(min(lookEvery, idle)):
		}
		now := List(ours)
		// Daemons wake for timers, so a little CPU time is no sign of work.
		if !slices.EqualFunc(before, now, func(a, b Process) bool { return a.PID == b.PID && b.Ticks-a.Ticks < 20 }) {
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
