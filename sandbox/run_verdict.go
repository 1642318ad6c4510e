package sandbox

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
	"example.org/reprise/internal/text/phrase"
)

// conclude gives the verdict, with all that a reader should know before trusting it.
func (r *rerun) conclude(ctx context.Context, changes []repo.Change, isCache func(string) bool) error {
	r.result.StatusOnly = r.pkg.Outputs == nil
	if !r.result.StatusOnly {
		if err := r.checkOutputs(ctx, changes, isCache); err != nil {
			return err
		}
	}
	if left := len(r.commands) - len(r.check.printed); left > 0 {
		r.differs("the check", "was interrupted with "+phrase.Count(left, "run")+" to go")
	}
	r.checkStderr(ctx)
	r.result.Verdict = "reproduced"
	if len(r.result.Differences) > 0 {
		r.result.Verdict = "differs"
	} else if !r.check.sawResult && !r.result.StatusOnly {
		r.warn("nothing was compared but the exit status: the package holds no output file and no standard output that count as results")
	}
	for _, p := range r.check.printed {
		if p.run.Exit != (repo.Exit{}) {
			r.warn("the recorded run%s itself failed: %s", strings.TrimPrefix(p.of, " of run"), p.run.Exit)
			r.result.RecordedError, _ = treefs.Tail(ctx, r.archive, &recordedStream(p.run, 2).Content) // the warning stands without it
		}
	}
	return ctx.Err()
}

func (r *rerun) writeReport(ctx context.Context) error {
	page, last := &r.check.page, &r.commands[len(r.commands)-1]
	page.Name, page.Reproduced = r.result.Name, len(r.result.Differences) == 0
	page.Warnings, page.Hints = r.result.Warnings, r.result.Hints
	if r.result.StatusOnly {
		page.Warnings = append(slices.Clone(page.Warnings), "the package holds no results but the exit status")
	}
	for _, path := range r.result.Bookkeeping {
		page.Bookkeeping = append(page.Bookkeeping, string(path))
	}
	page.Ignored = r.ignored
	page.Recorded, page.Now = last.Host, repo.Host(machine.Describe())
	page.Stderr, _ = treefs.Tail(ctx, r.archive, &recordedStream(last, 2).Content) // the report stands without it
	if err := page.Write(r.Report); err != nil {
		return fmt.Errorf("write the report: %w", err)
	}
	return nil
}
