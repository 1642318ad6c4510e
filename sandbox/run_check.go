package sandbox

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox/internal/replay/report"
	"example.org/reprise/sandbox/internal/replay/results"
)

// Past this many differences nobody reads the diffs.
const maxDiffs = 20

// checkState is what a check knows besides the Result.
type checkState struct {
	tolerance float64
	printed   []printed // by each command
	sawResult bool      // some output, or some standard output, was compared
	page      report.Page
}

// planCheck takes the tolerance and the outputs to ignore from the package, where the options leave them open.
func (r *rerun) planCheck() error {
	r.check.tolerance = r.settings.Tolerance
	if r.Tolerance != nil {
		r.check.tolerance = *r.Tolerance
	}
	for _, run := range r.commands {
		r.ignored = append(r.ignored, run.Ignore...)
	}
	if err := compare.CheckTolerance(r.check.tolerance); err != nil && r.Check {
		return &OptionError{"Tolerance", err}
	}
	return nil
}

// note adds the answer for one output.
func (r *rerun) note(subject string, found compare.Result) {
	r.result.Comparisons = append(r.result.Comparisons, Comparison{Bytes(subject), found.Verdict, found.SetAside})
	if found.Verdict == Equivalent && r.Exact {
		found.Verdict, found.Problem = Different, "differs, though only in "+phrase.List(found.SetAside)
	}
	r.enter(subject, found)
}

// differs adds a difference in something that is no output.
func (r *rerun) differs(subject, problem string) {
	r.enter(subject, compare.Result{Verdict: Different, Problem: problem})
}

func (r *rerun) enter(subject string, found compare.Result) {
	if len(r.result.Differences) >= maxDiffs {
		found.Diff, found.Changes, found.Table, found.Figures = "", nil, nil, nil
	}
	if found.Verdict == Different {
		r.result.Differences = append(r.result.Differences, Difference{Bytes(subject), found.Problem, found.Text(), found.Largest})
	}
	if r.Report != nil {
		r.check.page.Items = append(r.check.page.Items, report.Item{Subject: subject, Result: found})
	}
}

// weigh compares content with a new version of it, whose bytes are known to differ.
func (r *rerun) weigh(ctx context.Context, name string, recorded *repo.Content, now *io.SectionReader) compare.Result {
	var found compare.Result
	was, err := treefs.NewReader(ctx, r.archive, recorded)
	if err == nil {
		found, err = compare.Files(ctx, name, was, now, compare.Options{Tolerance: r.check.tolerance, Scratch: r.scratch.Path})
	}
	if err != nil {
		return incomparable(err)
	}
	found.Problem = "differs " + found.Problem
	return found
}

func incomparable(err error) compare.Result {
	return compare.Result{Verdict: Different, Problem: "differs, and cannot be compared: " + err.Error()}
}

func (r *rerun) checkOutputs(ctx context.Context, got []repo.Change, isCache func(string) bool) error {
	recorded, err := loadOutputs(ctx, r.archive, r.pkg)
	if err != nil {
		return err
	}
	want, err := r.changes(ctx, recorded, nil, isCache)
	if err != nil {
		return err
	}
	tally, err := results.Compare(ctx, want, got, r.upper.Hash, r.skips)
	if err != nil {
		return err
	}
	r.result.Compared = tally.Compared
	r.check.sawResult = r.check.sawResult || tally.Compared > 0
	for _, path := range tally.Same {
		r.note(path, compare.Result{Verdict: Identical})
	}
	var varying []results.Mismatch
	for _, m := range tally.Mismatches {
		found := r.weighOutput(ctx, &m)
		r.note(m.Path, found)
		if found.Verdict == Different {
			varying = append(varying, m)
		}
	}
	r.result.Varying = append(r.result.Varying, results.Patterns(varying, string(r.commands[0].Dir))...)
	if len(tally.Unseen) > 0 {
		r.warn("the package lacks the content of %s, so that was not compared; the first is %s", phrase.Count(len(tally.Unseen), "output file"), tally.Unseen[0])
	}
	return ctx.Err()
}

// skips reports whether an output is no result, and notes the bookkeeping that it meets.
func (r *rerun) skips(path string) bool {
	if r.ignored.Match(path) {
		return true
	}
	if !slices.ContainsFunc(r.commands, func(run repo.Run) bool { return !results.IsBookkeeping(path, string(run.Dir)) }) {
		listed := r.result.Bookkeeping
		if len(listed) == 0 || !strings.HasPrefix(path, string(listed[len(listed)-1])+"/") {
			r.result.Bookkeeping = append(r.result.Bookkeeping, Bytes(path))
		}
		return true
	}
	return false
}

func (r *rerun) weighOutput(ctx context.Context, m *results.Mismatch) compare.Result {
	if !m.OnlyBytes() {
		return compare.Result{Verdict: Different, Problem: m.Problem}
	}
	f, err := os.Open(string(r.upper) + m.Path)
	if err != nil {
		return incomparable(err)
	}
	defer f.Close()
	return r.weigh(ctx, m.Path, &m.Want.Content, io.NewSectionReader(f, 0, m.Got.Size))
}

func (r *rerun) warn(format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, fmt.Sprintf(format, args...))
}
