package mountmap

import (
	"fmt"
	"slices"
)

// Limits on one source of rules. Patterns have their own because a look-up tries
// in turn each one whose literal part it passes.
const (
	maxFileSize = 8 << 20
	maxRules    = 50_000
	maxPatterns = 1_000
)

// Map is an immutable set of rules, safe for concurrent use. A nil *Map is a
// valid empty map.
type Map struct {
	layers    []*layer // lowest first
	redirects []Redirect
	needed    map[string][]string // directory that must exist → the names it must hold
}

// New returns a map in which the longest matching path wins. It cleans the rules'
// paths and refuses two rules for one path.
func New(rules ...Rule) (*Map, error) {
	entries, err := prepare(rules)
	if err != nil {
		return nil, err
	}
	seen := make(map[[2]string]*entry, len(entries))
	for _, e := range entries {
		if first := seen[e.key()]; first != nil {
			problem := fmt.Sprintf("two rules for %q", e.rule.Path)
			if other := first.rule.Pos.String(); other != "" {
				problem += " (the other is " + other + ")"
			}
			return nil, e.rule.Pos.fail(problem, "remove one of them")
		}
		seen[e.key()] = e
	}
	return newMap([]*layer{newLayer(entries, false)}, nil), nil
}

func prepare(rules []Rule) ([]*entry, error) {
	if len(rules) > maxRules {
		return nil, rules[maxRules].Pos.fail(fmt.Sprintf("more than %d rules", maxRules), "map whole directories instead of single files")
	}
	entries := make([]*entry, len(rules))
	patterns := 0
	for i, r := range rules {
		r, err := r.checked()
		if err != nil {
			return nil, err
		}
		if entries[i] = newEntry(r, i); entries[i].pattern != nil {
			patterns++
		}
		if patterns > maxPatterns {
			return nil, r.Pos.fail(fmt.Sprintf("more than %d patterns", maxPatterns), "use fewer, wider ones")
		}
	}
	return entries, nil
}

func newMap(layers []*layer, redirects []Redirect) *Map {
	m := &Map{layers: layers, redirects: redirects}
	m.needed = m.neededDirs()
	return m
}

// stack lets every method treat a nil map as empty.
func (m *Map) stack() []*layer {
	if m == nil {
		return nil
	}
	return m.layers
}

// Over returns a map in which m's rules lie over base's. Each layer first picks
// its own rule for a path. Of those the longer match wins, and m's on a tie,
// except that a deny or hide in m covers all that base has below it, and one in
// base yields only to a rule that spells out its path or a path below.
func (m *Map) Over(base *Map) *Map {
	return newMap(slices.Concat(base.stack(), m.stack()), slices.Concat(m.Redirects(), base.Redirects()))
}

// Rules returns a copy of the rules, lowest layer first and each layer in the
// order written. Mountlist lines that a later line covers wholly are left out.
func (m *Map) Rules() []Rule {
	var rules []Rule
	for _, l := range m.stack() {
		for _, e := range l.entries {
			r := e.rule
			r.URLs = slices.Clone(r.URLs)
			rules = append(rules, r)
		}
	}
	return rules
}

// Redirects returns a copy of the redirects, highest layer first.
func (m *Map) Redirects() []Redirect {
	if m == nil {
		return nil
	}
	return slices.Clone(m.redirects)
}
