package lineage

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/provenance"
	"example.org/reprise/internal/text/secret"
)

// Facts are what is known of the files once the run has ended.
type Facts struct {
	Software map[string]string // the name of its package, by path
	Results  map[string]bool
	Secrets  []string
	// Matters reports whether a file is worth showing: an input if it is the author's, and none that is a cache.
	Matters func(path string, written bool) bool
}

// Every program reads from these, so they say least about a step.
var everywhere = []string{"libc6", "libc-bin", "locales", "glibc", "glibc-common", "tzdata"}

// Graph returns what the tracker has seen, with the system's files folded into their packages.
func (t *Tracker) Graph(facts Facts) *provenance.Graph {
	g := &provenance.Graph{Truncated: t.truncated}
	places := map[*file]int{} // in g.Files; -1 for one that is left out
	place := func(f *file) int {
		if _, known := places[f]; !known {
			places[f] = -1
			isResult := f.written && facts.Results[f.path] && t.files[f.path] == f
			if isResult || f.wasRead && (f.path == "" || facts.Matters(f.path, f.written)) {
				places[f], g.Files = len(g.Files), append(g.Files, provenance.File{Path: repo.String(f.path), Result: isResult})
			}
		}
		return places[f]
	}
	numbers := map[*step]int{nil: -1}
	keptBefore := map[*step][]int{} // how many reads are kept, of each number of first ones
	for _, s := range t.steps {
		out := provenance.Step{Argv: withoutSecrets(s.argv, facts.Secrets), Parent: numbers[s.parent]}
		if s.parent != nil {
			out.After = keptBefore[s.parent][s.after]
		}
		used, kept := map[string]int{}, []int{0}
		for _, f := range s.reads {
			if name := facts.Software[f.path]; name != "" && !f.written {
				used[name]++
			} else if s.uses[use{f, false}] != handedOn && place(f) >= 0 {
				out.Reads = append(out.Reads, place(f))
			}
			kept = append(kept, len(out.Reads))
		}
		for _, f := range s.writes {
			if s.uses[use{f, true}] != handedOn && place(f) >= 0 {
				out.Writes = append(out.Writes, place(f))
			}
		}
		for _, name := range everywhere {
			if used[name] > 0 {
				used[name] = 0
			}
		}
		out.Software = slices.SortedFunc(maps.Keys(used), func(a, b string) int { return cmp.Or(used[b]-used[a], cmp.Compare(a, b)) })
		numbers[s], keptBefore[s] = len(g.Steps), kept
		g.Steps = append(g.Steps, out)
	}
	return g
}

// withoutSecrets is for scripts that put a variable's value on a command line.
func withoutSecrets(argv, secrets []string) []string {
	holdsSecret := func(arg string) bool {
		return slices.ContainsFunc(secrets, func(s string) bool { return s != "" && (arg == s || len(s) >= 4 && strings.Contains(arg, s)) })
	}
	suspect := secret.Arguments(argv, secrets)
	for i, arg := range argv {
		if slices.Contains(suspect, i) || holdsSecret(arg) {
			argv[i] = "[secret]"
		}
	}
	return argv
}
