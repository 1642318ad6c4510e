package repo

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"example.org/reprise/internal/host/testenv"
)

// A fault adds data as the package x, fails from its write step n on, and reports whether there was such a step.
type fault func(t *testing.T, dir string, n int64, data []byte) (reached bool)

func addFailingAt(t *testing.T, dir string, n int64, data []byte, fail func() error) error {
	a := open(t, dir)
	var steps atomic.Int64
	a.store.FailAt(func(string) error {
		if steps.Add(1) >= n {
			return fail()
		}
		return nil
	})
	_, err := add(t, a, "x", data)
	return err
}

func failWith(errno syscall.Errno, message string) fault {
	return func(t *testing.T, dir string, n int64, data []byte) bool {
		err := addFailingAt(t, dir, n, data, func() error { return errno })
		if err != nil && !strings.Contains(err.Error(), message) {
			t.Errorf("step %d: %v", n, err)
		}
		return err != nil
	}
}

const victimStep, victimDir = "ARCHIVE_TEST_VICTIM_STEP", "ARCHIVE_TEST_VICTIM_DIR"

func kill(t *testing.T, dir string, n int64, _ []byte) bool {
	victim := exec.Command(os.Args[0], "-test.run=^TestAFaultAtAnyWriteStep")
	victim.Env = append(os.Environ(), fmt.Sprint(victimStep, "=", n), victimDir+"="+dir, "GORACE=atexit_sleep_ms=0")
	out, err := victim.CombinedOutput()
	if err != nil && err.Error() != "signal: killed" {
		t.Fatalf("step %d: %v: %s", n, err, out)
	}
	return err != nil
}

func TestAFaultAtAnyWriteStepLosesNothingThatHadAName(t *testing.T) {
	testenv.Slow(t)
	old, data := random(3, 100), random(4, 3<<20)
	if n, err := strconv.ParseInt(os.Getenv(victimStep), 10, 64); err == nil {
		must(t, addFailingAt(t, os.Getenv(victimDir), n, data, func() error {
			_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
			select {}
		}))
		return
	}
	faults := map[string]fault{"ENOSPC": failWith(syscall.ENOSPC, "is full"), "EIO": failWith(syscall.EIO, "input/output error"), "kill": kill}
	for name, strike := range faults {
		t.Run(name, func(t *testing.T) {
			steps := int64(0)
			for ; ; steps++ {
				dir := t.TempDir()
				mustAdd(t, open(t, dir), "x", old)
				if !strike(t, dir, steps+1, data) {
					break
				}
				wantNothingLost(t, open(t, dir), old, data)
			}
			if steps < 9 {
				t.Errorf("only %d steps can fail", steps)
			}
		})
	}
}

func wantNothingLost(t *testing.T, a *Archive, old, data []byte) {
	_, err := a.GC(t.Context(), false)
	must(t, err)
	wantContent(t, a, "x@1", old)
	if _, err := a.Find("x@2"); err == nil {
		wantContent(t, a, "x@2", data)
	}
	mustAdd(t, a, "x", data)
	wantContent(t, a, "x", data)
}

func TestObjectsAreDurableBeforeTheirName(t *testing.T) {
	a := open(t, t.TempDir())
	mustAdd(t, a, "first", nil)
	var steps []string
	a.store.FailAt(func(step string) error {
		if step != "pin" && (steps == nil || steps[len(steps)-1] != step) {
			steps = append(steps, step)
		}
		return nil
	})
	mustAdd(t, a, "x", []byte("x"))
	const want = "write object, sync objects, publish object, sync folders, write file, sync file, place file, sync file's folders"
	if got := strings.Join(steps, ", "); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
