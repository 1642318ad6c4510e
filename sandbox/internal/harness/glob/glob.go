// Package glob matches absolute paths against the patterns that users type.
package glob

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"example.org/reprise/internal/host/xdg"
)

// Set is a list of absolute patterns. A pattern also covers all that lies
// below what it matches.
type Set []string

// Parse reads patterns as git does: one with no slash matches a name at any
// depth, and another that is relative starts at dir.
func Parse(patterns []string, dir string) (Set, error) {
	var set Set
	for _, typed := range patterns {
		p := strings.TrimRight(typed, "/")
		if p == "" || !doublestar.ValidatePattern(p) {
			return nil, fmt.Errorf("%q is not a valid pattern", typed)
		}
		switch {
		case strings.HasPrefix(p, "~/"):
			p = Quote(xdg.Home()) + p[1:]
		case !strings.Contains(p, "/") && p != "." && p != "..", strings.HasPrefix(p, "**/"):
			p = "/**/" + p
		case p[0] != '/':
			p = Quote(dir) + "/" + p
		}
		set = append(set, resolve(filepath.Clean(p)))
	}
	return set, nil
}

// resolve follows the symlinks in a pattern's literal directory, since
// recorded paths have none.
func resolve(pattern string) string {
	base, rest := doublestar.SplitPattern(pattern)
	if resolved, err := filepath.EvalSymlinks(base); err == nil {
		return filepath.Join(Quote(resolved), rest)
	}
	return pattern
}

// Quote returns the pattern that matches just the given path.
func Quote(path string) string {
	return strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`, `{`, `\{`, `}`, `\}`).Replace(path)
}

// Match reports whether the clean, absolute path is covered.
func (s Set) Match(path string) bool {
	for _, pattern := range s {
		for p := path; p != ""; p = p[:strings.LastIndexByte(p, '/')] {
			if matched, _ := doublestar.Match(pattern, p); matched { // a stranger's bad pattern matches nothing
				return true
			}
		}
	}
	return false
}
