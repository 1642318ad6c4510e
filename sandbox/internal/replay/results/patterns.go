package results

import (
	"path"
	"slices"
	"strings"
	"unicode"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/glob"
)

// Patterns returns globs that cover the mismatches, as a user in dir would type them.
func Patterns(mismatches []Mismatch, dir string) []string {
	const most = 100 // past this, nobody types them
	var covered glob.Set
	var patterns []string
	for _, m := range mismatches {
		if len(patterns) == most {
			break
		}
		if covered.Match(m.Path) {
			continue
		}
		pattern := glob.Quote(m.Path)
		if i := slices.IndexFunc(mismatches, func(other Mismatch) bool { return renamed(m, other) != "" }); i >= 0 {
			pattern = renamed(m, mismatches[i])
		}
		covered = append(covered, pattern)
		if inside := glob.Quote(dir) + "/"; hostfs.Within(m.Path, dir) && strings.HasPrefix(pattern, inside) {
			pattern = "./" + pattern[len(inside):]
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}

// renamed returns a glob for two files of which one has taken the other's place
// under a name with another time or id in it, or nothing.
func renamed(a, b Mismatch) string {
	swapped := a.Want == nil && b.Got == nil || a.Got == nil && b.Want == nil
	if !swapped || path.Dir(a.Path) != path.Dir(b.Path) {
		return ""
	}
	x, y := words(path.Base(a.Path)), words(path.Base(b.Path))
	if len(x) != len(y) {
		return ""
	}
	var pattern strings.Builder
	for i, word := range x {
		switch {
		case word == y[i] && !strings.ContainsFunc(word, unicode.IsDigit):
			pattern.WriteString(glob.Quote(word))
		case strings.ContainsFunc(word+y[i], unicode.IsDigit):
			pattern.WriteString("*")
		default:
			return ""
		}
	}
	if !strings.ContainsFunc(pattern.String(), unicode.IsLetter) {
		return "" // it would cover the results too
	}
	return path.Join(glob.Quote(path.Dir(a.Path)), pattern.String())
}

// words cuts a name into runs of letters and digits, and what lies between them.
func words(name string) (all []string) {
	for name != "" {
		end := max(strings.IndexFunc(name+".", func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), 1)
		all, name = append(all, name[:end]), name[end:]
	}
	return all
}
