package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/meeting"
	"example.org/reprise/sandbox/internal/harness/stream"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/overlay"
)

// Each rank runs its own recorded command, in the sandbox of its node. When all have ended,
// rank 0 collects what they printed and wrote, and judges the job as it would a single run.

// runAsRank is run, within a meeting of the ranks. They meet in the working directory, since
// the archive may be read-only or far away, and since the outputs are bound for there.
func (r *rerun) runAsRank(ctx context.Context) (result *Result, err error) {
	r.rank, err = joinRanks(ctx, ".")
	if errors.Is(err, ErrNoLauncher) {
		return nil, r.explainNoLauncher(ctx)
	}
	if err != nil {
		return nil, err
	}
	result, err = r.runRank(r.rank.meeting.Context())
	r.close()
	return result, r.rank.meeting.Close(err)
}

func (r *rerun) explainNoLauncher(ctx context.Context) error {
	r.hold = r.archive.Hold()
	defer r.hold.Close()
	if err := r.openPackage(ctx); err != nil {
		return err
	}
	if !r.pkg.IsJob() {
		return fmt.Errorf("%s %w", r.version.Name, ErrNoJob)
	}
	return fmt.Errorf("%w, and %w", &RanksError{Name: r.version.Name.String(), Recorded: len(r.pkg.Runs)}, ErrNoLauncher)
}

// planRanks refuses a job that was not started as one, and the reverse. Another command may look into a job's files alone.
func (r *rerun) planRanks() error {
	name := r.version.Name.String()
	switch {
	case r.rank == nil && r.pkg.IsJob() && len(r.Command) == 0:
		return &RanksError{Name: name, Recorded: len(r.pkg.Runs)}
	case r.rank == nil:
		return nil
	case !r.pkg.IsJob():
		return fmt.Errorf("%s %w", name, ErrNoJob)
	case r.rank.Size != len(r.pkg.Runs):
		return &RanksError{Name: name, Recorded: len(r.pkg.Runs), Started: r.rank.Size}
	case r.Engine == EngineRedirect:
		return errors.New("the ranks of a job need the fuse or the tree engine")
	case r.Engine == EngineAuto:
		r.engines = []engine.Engine{overlay.FUSE{}, overlay.Tree{}}
	}
	if err := r.settings.Job.Check(r.pkg); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	r.settings.Seeds = nil // no job is recorded with any
	r.Network, r.rank.isLaunchers = true, r.rank.Files(r.pkg.Runs[0].Env)
	return nil
}

// rankOutcome is what a rank hands to rank 0.
type rankOutcome struct {
	Exit    repo.Exit
	Stopped bool       // by reprise, since another rank had failed
	Outputs *repo.Node // those on its node's own disk, if it hosts a node other than the first
	Folders []string   // the launcher's on that node
}

func (r *rerun) runRank(ctx context.Context) (*Result, error) {
	m := r.rank.meeting
	if m.Neighbours()[0] != m.Rank {
		r.Notify = nil // the host of its node says the same
	}
	if err := r.plan(ctx); err != nil {
		return nil, err
	}
	if r.emulated.emulator != nil {
		return nil, errors.New("the ranks of a job cannot be emulated")
	}
	for len(r.commands) < m.Size {
		r.commands = append(r.commands, r.commands[0]) // the user's command
	}
	own, err := r.executeRank(ctx)
	if err == nil {
		err = meeting.Send(m, "outcome", own)
	}
	if err != nil || m.Rank > 0 {
		return &Result{Name: r.result.Name, Rank: m.Rank}, err
	}
	var outcomes []rankOutcome
	err = meeting.Gather(ctx, m, "outcome", func(_ int, theirs rankOutcome) error {
		outcomes, r.rank.folders = append(outcomes, theirs), append(r.rank.folders, theirs.Folders...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.ran, r.result.Ranks = true, m.Size
	if err := r.judgeRanks(ctx, outcomes); err != nil {
		return nil, err
	}
	if err := r.gatherOutputs(ctx, outcomes); err != nil {
		return nil, err
	}
	return r.finish(ctx)
}

// judgeRanks goes through the ranks as if they had run here in turn. The job's exit is that of the first to fail of itself.
func (r *rerun) judgeRanks(ctx context.Context, outcomes []rankOutcome) error {
	for rank, outcome := range outcomes {
		run := &r.commands[rank]
		r.exit, r.failed = outcome.Exit, r.failed || outcome.Exit != run.Exit
		if !r.Check {
			continue
		}
		ends := stream.Ends{Out: io.Discard, Err: io.Discard}
		if rank > 0 {
			ends.Err = io.MultiWriter(&r.lacks, &r.full)
		}
		r.transcribe(run, &ends)
		if err := errors.Join(copyFile(ends.Out, r.printedBy(rank, 1)), copyFile(ends.Err, r.printedBy(rank, 2))); err != nil {
			return err
		}
		if outcome.Stopped {
			r.differs(fmt.Sprint("rank ", rank), "was stopped, since another rank had failed")
		} else if err := r.checkCommand(ctx); err != nil {
			return err
		}
	}
	if first := slices.IndexFunc(outcomes, func(o rankOutcome) bool { return !o.Stopped && o.Exit != repo.Exit{} }); first >= 0 {
		r.exit = outcomes[first].Exit
	}
	return nil
}

// printedBy returns the path of a copy of a rank's standard output or error.
func (r *rerun) printedBy(rank, fd int) string {
	return r.rank.meeting.Path("printed." + strconv.Itoa(rank) + "." + strconv.Itoa(fd))
}

func copyFile(to io.Writer, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = io.Copy(to, f)
	return err
}
