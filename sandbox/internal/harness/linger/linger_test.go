package linger

import (
	"os/exec"
	"testing"
	"time"

	"example.org/reprise/internal/host/proc"
	"example.org/reprise/internal/host/testenv"
)

// start runs a script until the test ends, and returns the test for its process.
func start(t *testing.T, script string) (ours func(pid int) bool) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sh", "-c", script)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // it was killed
	return func(pid int) bool { return pid == cmd.Process.Pid }
}

func TestAnIdleProcessIsGivenItsTimeAndThenReturned(t *testing.T) {
	const idle = 250 * time.Millisecond
	ours, began := start(t, "exec sleep 600"), time.Now()
	left := UntilIdle(idle, ours, nil, nil)
	if len(left) != 1 || !ours(left[0].PID) || time.Since(began) < idle {
		t.Errorf("got %v after %v", left, time.Since(began))
	}
}

func TestWorkIsWaitedForUntilTheUserStopsIt(t *testing.T) {
	testenv.Slow(t)
	// A job that keeps starting programs is at work, however little CPU time it gets.
	first, second := start(t, "exec sleep 600"), start(t, "exec sleep 600")
	began := time.Now()
	ours := func(pid int) bool {
		if time.Since(began)/(2*lookEvery)%2 == 0 {
			return first(pid)
		}
		return second(pid)
	}
	stop, told := make(chan struct{}), 0
	left := UntilIdle(9*lookEvery, ours, stop, func([]proc.Process) {
		told++
		time.AfterFunc(5*lookEvery, func() { close(stop) })
	})
	if left != nil || told != 1 {
		t.Errorf("got %v, and the user was told %d times", left, told)
	}
}
