// Package recheck runs packages again and keeps the verdicts, since intact bits do not prove that a run still runs.
package recheck

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/dustin/go-humanize"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/host/proc"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox"
)

// Outcome is how a recheck ended.
type Outcome string

// The outcomes.
const (
	Reproduced  Outcome = "reproduced"
	Differs     Outcome = "differs"
	OutOfTime   Outcome = "out of time"
	OutOfMemory Outcome = "out of memory"
	Failed      Outcome = "could not run"
)

// Outcomes lists them all.
var Outcomes = []Outcome{Reproduced, Differs, OutOfTime, OutOfMemory, Failed}

// Verdict is one recheck of one version.
type Verdict struct {
	Name    repo.Name `json:"name"`
	ID      repo.Hash `json:"id"`
	Time    time.Time `json:"time"`
	Outcome Outcome   `json:"verdict"`
	Detail  string    `json:"detail,omitempty"`
	Seconds float64   `json:"seconds"`
	Host    string    `json:"host"`
	Kernel  string    `json:"kernel"`
	CPU     string    `json:"cpu"`
}

// Limits bound one recheck.
type Limits struct {
	Time   time.Duration
	Memory int64
}

// Task is a version to recheck.
type Task struct {
	repo.Version
	Limits
}

// Runner rechecks the packages of one archive.
type Runner struct {
	Archive         *repo.Archive
	AllowExternal   bool
	AllowUnconfined bool
}

const (
	lookEvery = 200 * time.Millisecond
	// tidyFor is how long a run that was ended has to clear its scratch space.
	tidyFor   = 30 * time.Second
	maxDetail = 2000
	maxResult = 64 << 20
)

var (
	errTime   = errors.New(string(OutOfTime))
	errMemory = errors.New(string(OutOfMemory))
)

// arguments returns a command line of this program for the runner's archive.
func (r Runner) arguments(args ...string) []string {
	return append(args, "--archive", r.Archive.Dir(), "--json", fmt.Sprint("--allow-external=", r.AllowExternal), fmt.Sprint("--allow-unconfined=", r.AllowUnconfined))
}

// run rechecks one version in a process of its own, which it can watch and end. It fails only if ctx ends.
func (r Runner) run(ctx context.Context, t Task) (Verdict, error) {
	facts, began := machine.Describe(), time.Now()
	v := Verdict{Name: t.Name, ID: t.ID, Time: began.UTC().Truncate(time.Millisecond), Host: facts.Hostname, Kernel: facts.Kernel, CPU: facts.CPU}
	limited, end := context.WithCancelCause(ctx)
	defer end(nil)
	defer time.AfterFunc(t.Time, func() { end(errTime) }).Stop()

	stdout, stderr := &tail{limit: maxResult}, &tail{limit: maxDetail}
	// This link still leads to the program after an upgrade has replaced its file.
	cmd := exec.CommandContext(limited, "/proc/self/exe", r.arguments("run", t.Name.String(), "--check", "--discard", "--no-cache")...)
	cmd.Args[0], cmd.Stdout, cmd.Stderr, cmd.WaitDelay = os.Args[0], stdout, stderr, tidyFor
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // Ctrl-C is for the caller to handle
	cmd.Cancel = func() error { return stop(cmd.Process) }
	err := cmd.Start()
	if err == nil {
		go watchMemory(limited, cmd.Process.Pid, t.Memory, func() { end(errMemory) })
		err = cmd.Wait()
	}
	v.Seconds = time.Since(began).Round(time.Millisecond).Seconds()

	var result sandbox.Result
	switch cause := context.Cause(limited); {
	case errors.Is(cause, errTime):
		v.Outcome, v.Detail = OutOfTime, "it was ended after "+t.Time.String()
	case errors.Is(cause, errMemory):
		v.Outcome, v.Detail = OutOfMemory, "it was ended past "+humanize.IBytes(uint64(t.Memory))
	case json.Unmarshal(stdout.data, &result) != nil:
		v.Outcome, v.Detail = Failed, stderr.complaint(err)
	case len(result.Differences) > 0:
		v.Outcome, v.Detail = Differs, summary(&result)
	default:
		v.Outcome, v.Detail = Reproduced, summary(&result)
	}
	return v, ctx.Err()
}

// RunAll rechecks one version after the other, and calls each with the verdicts.
func (r Runner) RunAll(ctx context.Context, tasks []Task, each func(Verdict)) error {
	for _, t := range tasks {
		v, err := r.run(ctx, t)
		if err != nil {
			return err
		}
		each(v)
	}
	return nil
}

// stop kills the sandbox, and lets the process that made it tidy up.
func stop(p *os.Process) error {
	err := p.Signal(syscall.SIGTERM)
	for _, pid := range proc.Descendants(p.Pid) {
		_ = syscall.Kill(pid, syscall.SIGKILL) // it may just have ended
	}
	return err
}

// watchMemory polls, since an ordinary user seldom has a control group to set a limit in.
func watchMemory(ctx context.Context, pid int, limit int64, exceeded func()) {
	for tick := time.Tick(lookEvery); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		if family := proc.Descendants(pid); proc.Memory(family, false) > limit && proc.Memory(family, true) > limit {
			exceeded()
		}
	}
}

// tail keeps the end of what is written to it.
type tail struct {
	limit int
	data  []byte
}

func (t *tail) Write(p []byte) (int, error) {
	t.data = append(t.data, p...)
	t.data = t.data[max(len(t.data)-t.limit, 0):]
	return len(p), nil
}

// complaint returns this program's own messages, or else err.
func (t *tail) complaint(err error) string {
	var said []string
	for line := range strings.Lines(string(t.data)) {
		if message, ours := strings.CutPrefix(line, "reprise: "); ours {
			said = append(said, strings.TrimSpace(message))
		}
	}
	return cmp.Or(strings.Join(said, "; "), fmt.Sprint(err))
}
