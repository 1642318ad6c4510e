package capture

import (
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
)

// A program that finds a compiled form of a file looks at the source only to see
// that it is no newer. People need the source, so it is kept as if it were read.

// A language says which sources lie behind which compiled forms.
type language struct {
	compiled, sources []string // endings of names
	// module gives a compiled form and its source the same name.
	module func(path string) string
}

var languages = []language{
	{[]string{".pyc", ".nbi"}, []string{".py"}, pythonModule}, // .nbi is numba's
	// One image stands for many sources, and nothing else makes Julia look at them.
	{[]string{".ji"}, []string{".jl"}, func(string) string { return "" }},
	{[]string{".elc", ".eln"}, []string{".el", ".el.gz"}, stem},
	{[]string{".go"}, []string{".scm"}, stem}, // Guile
	{[]string{".zo"}, []string{".rkt"}, func(p string) string { return strings.TrimSuffix(stem(p), "_rkt") }},
	{[]string{".fasl"}, []string{".lisp"}, stem},
	{[]string{".class"}, []string{".java"}, stem},
	{[]string{".o"}, []string{".c", ".cc", ".cpp", ".cxx", ".C", ".cu", ".f", ".F", ".f90", ".F90"}, stem}, // under make
}

func stem(file string) string {
	name, _, _ := strings.Cut(path.Base(file), ".")
	return name
}

// pythonModule includes the folder's name, since many modules are called __init__.
// A cache is in __pycache__ beside its source, or elsewhere in a folder that is
// named after the source's, to which numba adds a hash.
func pythonModule(file string) string {
	folder := path.Base(strings.TrimSuffix(path.Dir(file), "/__pycache__"))
	const hashed = len("_") + 40
	if at := len(folder) - hashed; at >= 0 && folder[at] == '_' {
		folder = folder[:at]
	}
	return folder + "/" + stem(file)
}

type module struct {
	language int
	name     string
}

type role struct {
	language int
	compiled bool
}

// roleOf goes by the end of a file's name.
func roleOf(file string) (role, bool) {
	hasEnding := func(ending string) bool { return strings.HasSuffix(file, ending) }
	for i := range languages {
		if slices.ContainsFunc(languages[i].compiled, hasEnding) {
			return role{i, true}, true
		}
		if slices.ContainsFunc(languages[i].sources, hasEnding) {
			return role{i, false}, true
		}
	}
	return role{}, false
}

// sources pairs the two, which a program may come to in either order.
type sources struct {
	loaded  map[module]bool
	waiting map[module][]*node // looked at, with no compiled form read so far
	kept    []*node
}

// pairSource is told of each original that the run reads or looks at, by the
// path that the run used: a symlink may give a source another name.
func (c *Capture) pairSource(file string, n *node, read bool) {
	if n.kind != repo.TypeFile {
		return
	}
	r, known := roleOf(file)
	if !known || r.compiled != read {
		return
	}
	s, m := &c.sources, module{r.language, languages[r.language].module(path.Clean(file))}
	switch {
	case read:
		s.loaded[m] = true
		for _, source := range s.waiting[m] {
			c.keepSource(source)
		}
		delete(s.waiting, m)
	case s.loaded[m], isPythonLandmark(m.name):
		c.keepSource(n)
	case n.inode.job == nil && !slices.Contains(s.waiting[m], n):
		s.waiting[m] = append(s.waiting[m], n)
	}
}

// isPythonLandmark knows os.py, which is compiled into Python itself. Python looks for it to find its library.
func isPythonLandmark(module string) bool {
	return strings.HasPrefix(module, "python") && strings.HasSuffix(module, "/os")
}

func (c *Capture) keepSource(n *node) {
	if n.inode.job == nil && !n.inode.dirty && !n.inode.unlinked {
		c.sources.kept = append(c.sources.kept, n)
		c.keep(n)
	}
}
