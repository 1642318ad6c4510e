// Package merge joins the trees of a further run to those of a package, so that
// the runs can be replayed in order on one root file system.
package merge

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Trees are what some runs used and left, and the paths that they found missing.
type Trees struct {
	Inputs, Outputs *repo.Node
	Absent          []string
}

// Conflict is a path that the further run found otherwise than a replay of the
// earlier ones would leave it.
type Conflict struct{ Path, Problem string }

// Append changes earlier to cover later too. Caches never conflict. It also
// returns the new inputs that appear in directories which an earlier run listed.
func Append(earlier, later Trees, isCache func(path string) bool) (conflicts []Conflict, appeared []string) {
	m := &merger{isCache: isCache, absentBefore: set(earlier.Absent), absentNow: set(later.Absent)}
	m.dir("/", earlier.Inputs, earlier.Outputs, later.Inputs)
	overlay(earlier.Outputs, later.Outputs)
	slices.SortFunc(m.conflicts, func(a, b Conflict) int { return strings.Compare(a.Path, b.Path) })
	return m.conflicts, m.appeared
}

func set(paths []string) map[string]bool {
	s := make(map[string]bool, len(paths))
	for _, path := range paths {
		s[path] = true
	}
	return s
}

type merger struct {
	isCache                 func(string) bool
	absentBefore, absentNow map[string]bool

	conflicts []Conflict
	appeared  []string
}

func (m *merger) conflict(path, problem string) {
	if !m.isCache(path) && !isSystemIndex(path) {
		m.conflicts = append(m.conflicts, Conflict{path, problem})
	}
}

// isSystemIndex knows the tables that are made anew whenever software is
// installed. The later one is kept, since it serves the earlier run too.
func isSystemIndex(path string) bool {
	switch filepath.Base(path) {
	case "ld.so.cache", "gconv-modules.cache", "locale-archive", "icon-theme.cache", "loaders.cache", "immodules.cache",
		"giomodule.cache", "gschemas.compiled", "mime.cache", "mimeinfo.cache", "ls-R", "classes.jsa":
		return true
	}
	return strings.Contains(path, "/var/cache/fontconfig/") // a conda environment has its own
}

func present(n *repo.Node) *repo.Node {
	if n == nil || n.Type == repo.TypeAbsent {
		return nil
	}
	return n
}

// dir merges one directory that the later run has seen. in is the earlier
// input, or nil if an output replaced it; out is the earlier output, if any.
func (m *merger) dir(path string, in, out, seen *repo.Node) {
	inputs, outputs, seenNow := in.ByName(), out.ByName(), seen.ByName()
	for _, left := range []map[repo.String]*repo.Node{inputs, outputs} {
		for name := range left {
			childPath := hostfs.Join(path, string(name))
			if present(cmp.Or(outputs[name], inputs[name])) != nil && present(seenNow[name]) == nil && m.absentNow[childPath] {
				m.conflict(childPath, "has been removed since the earlier run")
				delete(m.absentNow, childPath)
			}
		}
	}
	for _, n := range seen.Children {
		if n.Type != repo.TypeAbsent {
			m.entry(hostfs.Join(path, string(n.Name)), in, inputs, outputs[n.Name], n)
		}
	}
	if in != nil && in.Partial && !seen.Partial {
		in.Children, in.Partial, in.Dots = inOrderOf(seen.Children, in.Children), false, seen.Dots
	}
}

func (m *merger) entry(path string, dir *repo.Node, inputs map[repo.String]*repo.Node, output, n *repo.Node) {
	input := present(inputs[n.Name])
	left := input
	if output != nil {
		left = present(output)
		if !output.Partial {
			input = nil
		}
	}
	switch {
	case left != nil && left.Type == repo.TypeDir && n.Type == repo.TypeDir:
		if input != nil && input.Access == "" {
			input.Access = n.Access
		}
		m.dir(path, input, output, n)
	case left != nil:
		m.file(path, left, n, left == input)
	case (m.isCache(path) || isSystemIndex(path)) && (m.absentBefore[path] || inputs[n.Name] != nil):
		// The replay makes it again, or does without.
	case dir == nil || output != nil || m.absentBefore[path]:
		m.conflict(path, "exists now, but a replay of the earlier run leaves it missing")
	case inputs[n.Name] != nil:
		*inputs[n.Name] = *n
	default:
		dir.Children = append(dir.Children, n)
		if !dir.Partial && !m.isCache(path) {
			m.appeared = append(m.appeared, path)
		}
	}
}

// file weighs what the later run saw against what the earlier ones left, which may be their input.
func (m *merger) file(path string, left, seen *repo.Node, isInput bool) {
	fills := isInput && seen.Known()
	switch problem := mismatch(&left.Entry, &seen.Entry); {
	case fills && isSystemIndex(path), fills && problem == "" && (!left.Known() || left.Trimmed != nil):
		left.Entry = seen.Entry
	case problem != "":
		m.conflict(path, problem)
	}
}

// mismatch says why a replay cannot give the later run what it saw. What
// either run only listed may have changed freely.
func mismatch(left, seen *repo.Entry) string {
	switch {
	case left.Type != seen.Type:
		return fmt.Sprintf("was a %s after the earlier run, and is now a %s", left.Type, seen.Type)
	case left.Target != seen.Target:
		return "points elsewhere than after the earlier run"
	case left.Known() && seen.Known() && left.SHA256 != seen.SHA256:
		return "has changed since the earlier run"
	}
	return ""
}

// inOrderOf sorts nodes as a listing has them. Listed names that are not among
// nodes, such as earlier outputs, get placeholders.
func inOrderOf(listing, nodes []*repo.Node) []*repo.Node {
	rest := (&repo.Node{Children: nodes}).ByName()
	var ordered []*repo.Node
	for _, listed := range listing {
		ordered = append(ordered, cmp.Or(rest[listed.Name], &repo.Node{Entry: repo.Entry{Name: listed.Name, Type: repo.TypeAbsent}}))
		delete(rest, listed.Name)
	}
	for _, n := range nodes {
		if rest[n.Name] != nil {
			ordered = append(ordered, n)
		}
	}
	return ordered
}

// overlay lays the outputs in top over those in base.
func overlay(base, top *repo.Node) {
	below := base.ByName()
	for _, n := range top.Children {
		switch old := below[n.Name]; {
		case old == nil:
			base.Children = append(base.Children, n)
		case n.Partial && old.Type == repo.TypeDir:
			old.Mode, old.MTime = n.Mode, n.MTime
			overlay(old, n)
		default:
			*old = *n
		}
	}
}
