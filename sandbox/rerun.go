package sandbox

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/results"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// rerun holds one re-run while it lasts.
type rerun struct {
	RunOptions
	archive *repo.Archive
	watcher fusefs.Watcher // may be nil

	// The plan.
	hold     *repo.Hold
	version  repo.Version
	pkg      *repo.Package
	settings repo.Settings
	commands []repo.Run
	job      *engine.Job
	engines  []engine.Engine // those left to try; the first is the one in use
	ignored  glob.Set
	web      webState
	emulated emulation
	hardware hardware
	rank     *rank // nil unless it is one of a job

	// What has been set up.
	scratch      *scratch.Dir // for streams and the proxy
	session      engine.Session
	upper        results.Upper
	stopFetching func() // may be nil
	background   sync.WaitGroup

	// What has happened.
	result      Result
	check       checkState
	lacks       lacks
	full        fullDisk
	exit        repo.Exit   // of the last command
	ran         bool        // a command has, so there may be outputs
	failed      bool        // a command did not end as recorded
	interrupted atomic.Bool // by the user
}

// run takes four steps, each in the file of its name: it plans the whole,
// prepares and executes each command, and collects the outputs.
func (r *rerun) run(ctx context.Context) (*Result, error) {
	defer r.close()
	if err := r.plan(ctx); err != nil {
		return nil, err
	}
	for i := range r.commands {
		command, err := r.prepare(ctx, i)
		if err != nil {
			return nil, r.keepOutputs(ctx, err)
		}
		if err := r.execute(ctx, command); err != nil {
			return nil, r.keepOutputs(ctx, err)
		}
		if r.interrupted.Load() || r.failed && !r.Check {
			break // a later run would start from the wrong state
		}
	}
	return r.finish(ctx)
}

// finish collects the outputs, and says what went wrong.
func (r *rerun) finish(ctx context.Context) (*Result, error) {
	if err := r.collect(ctx); err != nil {
		return nil, r.keepOutputs(ctx, err)
	}
	if err := r.blameScratch(); err != nil {
		return nil, err
	}
	if r.failed || len(r.result.Differences) > 0 || r.lacks.metHollow() {
		r.result.Hints = r.hints(ctx)
	}
	if r.Check && r.Report != nil {
		return &r.result, r.writeReport(ctx)
	}
	return &r.result, nil
}

// keepOutputs sees to it that a failure of ours does not cost the user a finished run.
func (r *rerun) keepOutputs(ctx context.Context, err error) error {
	if !r.ran || r.DiscardOutputs || ctx.Err() != nil {
		return err
	}
	r.session.Keep()
	return fmt.Errorf("%w; the outputs are still in %s", err, r.upper)
}

func (r *rerun) close() {
	if r.stopFetching != nil {
		r.stopFetching()
	}
	r.background.Wait()
	if r.session != nil {
		r.session.Close()
	}
	r.hardware.close()
	if r.scratch != nil {
		r.scratch.Remove()
	}
	r.check.close()
	r.web.close()
	r.hold.Close()
}
