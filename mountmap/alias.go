package mountmap

import (
	"path"
	"slices"
)

// Alias returns a map in which each rule is replaced by one copy for each path
// that resolve returns, in the same layer and with the same precedence. The paths
// are in the syntax of r.Path (see [Rule.Split] and [Rule.Quote]); none drops
// the rule.
//
// Where copies land on one path, a deny or hide wins, and otherwise the later
// rule. A deny or hide wins such a collision in any layer, unless the other rule
// was already an exception to it.
func (m *Map) Alias(resolve func(r Rule) []string) *Map {
	if m == nil {
		return nil
	}
	origin := map[*entry]*entry{}
	copies := make([]*layer, len(m.layers))
	for i, l := range m.layers {
		var entries []*entry
		for _, e := range l.entries {
			r := e.rule
			r.URLs = slices.Clone(r.URLs)
			for _, p := range resolve(r) {
				r.Path = path.Join("/", p)
				c := newEntry(r, len(entries))
				entries, origin[c] = append(entries, c), e
			}
		}
		copies[i] = newLayer(entries, l.ordered)
	}
	layers := make([]*layer, len(copies))
	for i, l := range copies {
		kept := slices.DeleteFunc(slices.Clone(l.entries), func(e *entry) bool {
			return !e.rule.blocks() && landsOnBlock(e, copies, origin)
		})
		layers[i] = newLayer(lastOfEach(kept), l.ordered)
	}
	return newMap(layers, m.redirects)
}

// landsOnBlock reports whether aliasing has put e exactly on a deny or hide that
// did not cover it before.
func landsOnBlock(e *entry, layers []*layer, origin map[*entry]*entry) bool {
	was := origin[e]
	for _, l := range layers {
		for n := range l.along(e.literal) {
			for _, b := range n.entries {
				collides := b.key() == e.key() || e.pattern == nil && b.cover(e.literal) == e.base()
				if b.rule.blocks() && collides && origin[b].key() != was.key() && origin[b].cover(was.literal) < 0 {
					return true
				}
			}
		}
	}
	return false
}

// lastOfEach keeps the last entry for each path, in order.
func lastOfEach(entries []*entry) []*entry {
	last := make(map[[2]string]int, len(entries))
	for i, e := range entries {
		last[e.key()] = i
	}
	var kept []*entry
	for i, e := range entries {
		if last[e.key()] == i {
			kept = append(kept, e)
		}
	}
	return kept
}
