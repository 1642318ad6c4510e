package mountmap

import (
	"path"
	"slices"
)

// Children returns, sorted, the names that must exist in dir because a rule in
// force provides content at or below them. For a pattern that is its literal
// directory; the names it matches cannot be listed.
func (m *Map) Children(dir string) []string {
	if m == nil {
		return nil
	}
	return slices.Clone(m.needed[dir])
}

func (m *Map) neededDirs() map[string][]string {
	needed := map[string][]string{}
	listed := map[string]bool{"/": true}
	for i, l := range m.layers {
		for _, e := range l.entries {
			if e.rule.blocks() || !m.inForce(i, e) {
				continue
			}
			if _, ok := needed[e.literal]; !ok && e.pattern != nil {
				needed[e.literal] = nil
			}
			for p := e.literal; !listed[p]; p = path.Dir(p) {
				listed[p] = true
				dir := path.Dir(p)
				needed[dir] = append(needed[dir], path.Base(p))
			}
		}
	}
	for _, names := range needed {
		slices.Sort(names)
	}
	return needed
}

// inForce reports whether e, of the i-th layer, can govern any path. It errs
// towards true for a pattern.
func (m *Map) inForce(i int, e *entry) bool {
	if e.pattern == nil {
		return m.winner(e.literal).entry == e
	}
	if l := m.layers[i]; l.ordered {
		if h := l.winner(e.literal); h.entry != nil && h.seq > e.seq {
			return false
		}
	}
	if e.rule.blocks() {
		return true
	}
	for _, upper := range m.layers[i+1:] {
		if h := upper.winner(e.literal); h.entry != nil && h.rule.blocks() {
			return false
		}
	}
	return true
}
