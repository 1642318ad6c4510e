package mountmap

import (
	"path"
	"strings"
	"sync"
)

// An entry is a rule prepared for matching.
type entry struct {
	rule    Rule
	literal string   // the plain leading part of the path
	glob    string   // the rest; empty if the rule names one path
	pattern *pattern // glob, compiled
	seq     int      // rises in the order the layer's rules were written
	bound   sync.Map // for a local pattern: matched path → *Rule
}

func newEntry(r Rule, seq int) *entry {
	e := &entry{rule: r, seq: seq}
	e.literal, e.glob = r.Split()
	var err error
	e.pattern, err = compilePattern(e.glob)
	if err != nil {
		// Only Alias passes unchecked paths, and it must not fail.
		e.literal, e.glob, e.pattern = path.Join(e.literal, e.glob), "", nil
	}
	return e
}

// key is equal for two entries that name the same paths in the same way.
func (e *entry) key() [2]string { return [2]string{e.literal, e.glob} }

// base is the length of the literal part, counting "/" as 0.
func (e *entry) base() int { return len(strings.TrimSuffix(e.literal, "/")) }

// cover returns how much of p the entry matches, or -1.
func (e *entry) cover(p string) int {
	rel, ok := relative(e.literal, p)
	if !ok {
		return -1
	}
	if e.pattern == nil {
		return e.base()
	}
	// A deny reaches as deep as it can, to outrank the rules on the way there.
	n := e.pattern.match(rel, e.rule.blocks())
	if n < 0 {
		return -1
	}
	return e.base() + 1 + n
}

// startsBelow reports whether the entry could match strictly below dir.
func (e *entry) startsBelow(dir string) bool {
	if rel, ok := relative(e.literal, dir); ok {
		return e.pattern != nil && e.pattern.below(rel)
	}
	_, ok := relative(dir, e.literal)
	return ok
}

// ruleAt returns the rule for a match at root. Each match of a local pattern has
// its own host path, so it gets its own Rule, and Host plus Rest is always right.
func (e *entry) ruleAt(root string) *Rule {
	if !e.rule.local {
		return &e.rule
	}
	r, ok := e.bound.Load(root)
	if !ok {
		one := e.rule
		one.Path, one.Host = root, path.Join(one.Host, root[e.base():])
		one.glob, one.local = false, false
		r, _ = e.bound.LoadOrStore(root, &one)
	}
	return r.(*Rule)
}

// relative returns p without dir, if p is dir or lies below it.
func relative(dir, p string) (string, bool) {
	rest, ok := strings.CutPrefix(p, strings.TrimSuffix(dir, "/"))
	if !ok || rest == "" {
		return "", ok
	}
	return rest[1:], rest[0] == '/'
}
