package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox"
)

// maxListed is how many outputs a verdict names.
const maxListed = 50

func toleranceFlag(cmd *cobra.Command, to **float64) {
	cmd.Flags().Func("tolerance", "count two numbers as equal if their relative difference is at most `REL`, such as 1e-9", func(text string) error {
		tolerance, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || compare.CheckTolerance(tolerance) != nil {
			return compare.ErrTolerance
		}
		*to = &tolerance
		return nil
	})
}

func reportResult(r *sandbox.Result) {
	if r.OutputDir != "" {
		reportf("Wrote %s to %s.", phrase.Count(r.Outputs, "output file"), r.OutputDir)
	}
	if r.RecordedError != "" {
		reportf("The recorded run's standard error ended with:")
		reportIndented("  ", r.RecordedError)
	}
	if r.Verdict != "" {
		reportVerdict(r)
	}
	for _, hint := range r.Hints {
		reportf("Hint: %s.", oneLine(hint))
	}
	for _, text := range r.Warnings {
		reportf("Warning: %s.", oneLine(text))
	}
}

func reportVerdict(r *sandbox.Result) {
	equivalent := slices.DeleteFunc(slices.Clone(r.Comparisons), func(c sandbox.Comparison) bool { return c.Match != sandbox.Equivalent })
	switch {
	case len(r.Differences) > 0:
		reportf("%s did not reproduce: %s.", r.Name, phrase.Count(len(r.Differences), "difference"))
	case r.StatusOnly:
		reportf("%s gave the recorded exit status. It holds no other results to compare.", r.Name)
	case len(equivalent) > 0:
		reportf("%s reproduced: the same exit status, and of its results %d identical and %d equivalent.", r.Name, len(r.Comparisons)-len(equivalent), len(equivalent))
	case r.Ranks > 0:
		reportf("%s reproduced on %s: the same %s.", r.Name, phrase.Count(r.Ranks, "rank"), phrase.List(whatWasCompared(r)))
	default:
		reportf("%s reproduced: the same %s.", r.Name, phrase.List(whatWasCompared(r)))
	}
	reportSome(r.Differences, func(d sandbox.Difference) {
		reportf("  %s %s", oneLine(string(d.Subject)), oneLine(d.Problem))
		reportIndented("    ", d.Diff)
		if d.Largest > 0 {
			reportf("    Only numbers differ, by at most %.2g relatively; %s.", d.Largest, accepting(d.Largest))
		}
	})
	refused := map[sandbox.Bytes]bool{} // by --exact
	for _, d := range r.Differences {
		refused[d.Subject] = true
	}
	reportSome(slices.DeleteFunc(equivalent, func(c sandbox.Comparison) bool { return refused[c.Subject] }), func(c sandbox.Comparison) {
		reportf("  %s is equivalent: it differs only in %s", oneLine(string(c.Subject)), phrase.List(c.SetAside))
	})
	reportSome(r.Bookkeeping, func(path sandbox.Bytes) { reportf("  %s is bookkeeping, and was not compared", oneLine(string(path))) })
}

func whatWasCompared(r *sandbox.Result) []string {
	what := []string{"exit status"}
	for _, stream := range []string{"standard output", "standard error"} {
		if slices.ContainsFunc(r.Comparisons, func(c sandbox.Comparison) bool { return strings.HasPrefix(string(c.Subject), stream) }) {
			what = append(what, stream)
		}
	}
	if r.Compared > 0 {
		what = append(what, phrase.Count(r.Compared, "output file"))
	}
	return what
}

func accepting(largest float64) string {
	if tolerance := compare.Accepting(largest); tolerance > 0 {
		return fmt.Sprintf("--tolerance %g would accept that", tolerance)
	}
	return "no tolerance would accept that"
}

func reportSome[T any](all []T, report func(T)) {
	for _, item := range all[:min(len(all), maxListed)] {
		report(item)
	}
	if len(all) > maxListed {
		reportf("  and %d more; --json lists them", len(all)-maxListed)
	}
}

func reportIndented(indent, text string) {
	for line := range strings.Lines(text) {
		reportf("%s%s", indent, strings.TrimSuffix(line, "\n"))
	}
}

// reportVarying tells the author what to do about a run that differs from one made a moment ago.
func (a *app) reportVarying(r *sandbox.Result) {
	if len(r.Varying) == 0 {
		return
	}
	amend := []string{"reprise", "amend", r.Name}
	for _, pattern := range r.Varying {
		amend = append(amend, "--ignore-output", pattern)
	}
	reportf("These outputs vary between two runs on this machine. If they are not results, leave them out of the check:")
	reportf("  %s%s", commandLine(amend), a.archiveArgument())
	reportf("If a real result varies, set a seed, or use `record --pin` or `amend --tolerance`.")
}
