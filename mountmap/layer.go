package mountmap

import (
	"iter"
	"strings"
)

// A layer holds the rules of one source, which compete by that source's precedence.
type layer struct {
	entries []*entry
	ordered bool // the last match wins, as in a mountlist; otherwise the longest
	root    node
}

// A node is a directory in a trie of the entries' literal parts.
type node struct {
	children map[string]*node
	entries  []*entry
}

// A hit is an entry that matched the first end bytes of a path ("/" counts as 0).
// The zero hit is no match.
type hit struct {
	*entry
	end int
}

func newLayer(entries []*entry, ordered bool) *layer {
	l := &layer{entries: entries, ordered: ordered}
	for _, e := range entries {
		l.root.insert(e)
	}
	return l
}

func (n *node) insert(e *entry) {
	for name := range strings.SplitSeq(e.literal, "/") {
		if name == "" {
			continue
		}
		if n.children == nil {
			n.children = map[string]*node{}
		}
		if n.children[name] == nil {
			n.children[name] = new(node)
		}
		n = n.children[name]
	}
	n.entries = append(n.entries, e)
}

// along yields the nodes from the root towards p, and whether each is p itself.
func (l *layer) along(p string) iter.Seq2[*node, bool] {
	return func(yield func(*node, bool) bool) {
		rest := strings.TrimPrefix(p, "/")
		for n := &l.root; n != nil && yield(n, rest == "") && rest != ""; {
			var name string
			name, rest, _ = strings.Cut(rest, "/")
			n = n.children[name]
		}
	}
}

// winner returns the layer's own choice for p.
func (l *layer) winner(p string) hit {
	var best hit
	for n := range l.along(p) {
		for _, e := range n.entries {
			if h := (hit{e, e.cover(p)}); h.end >= 0 && l.outranks(h, best) {
				best = h
			}
		}
	}
	return best
}

func (l *layer) outranks(a, b hit) bool {
	switch {
	case b.entry == nil:
		return true
	case l.ordered:
		return a.seq > b.seq
	case a.end != b.end:
		return a.end > b.end
	case (a.pattern == nil) != (b.pattern == nil):
		return a.pattern == nil
	}
	return a.seq > b.seq
}

func (l *layer) below(dir string) bool {
	for n, last := range l.along(dir) {
		if last && len(n.children) > 0 {
			return true
		}
		for _, e := range n.entries {
			if e.startsBelow(dir) {
				return true
			}
		}
	}
	return false
}
