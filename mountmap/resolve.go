package mountmap

import "strings"

// Match is the rule that governs a path.
type Match struct {
	Rule *Rule  // the same pointer for the life of the Map; do not change it
	Root string // the concrete path that the rule matched
	Rest string // the part below Root: "" or "a/b"
}

// Resolve returns the rule for an absolute, clean path.
//
// A denied or hidden directory on the way to a longer rule has no rule: the
// kernel must look it up, so it is a bare directory that holds only its
// [Map.Children]. Every other name in it is still denied or hidden.
func (m *Map) Resolve(path string) (Match, bool) {
	h := m.winner(path)
	if h.entry == nil {
		return Match{}, false
	}
	if _, onTheWay := m.needed[path]; onTheWay && h.rule.blocks() {
		return Match{}, false
	}
	root := path[:h.end]
	if root == "" {
		root = "/"
	}
	return Match{Rule: h.ruleAt(root), Root: root, Rest: strings.TrimPrefix(path[h.end:], "/")}, true
}

// Below reports whether any rule could start strictly below dir. If not, all of
// the subtree follows the rule of dir.
func (m *Map) Below(dir string) bool {
	for _, l := range m.stack() {
		if l.below(dir) {
			return true
		}
	}
	return false
}

// winner works upwards, so that what a middle layer denies stays out of reach
// when a higher one opens a path beside it.
func (m *Map) winner(path string) hit {
	var best hit
	for _, l := range m.stack() {
		if h := l.winner(path); h.entry != nil && overrides(h, best) {
			best = h
		}
	}
	return best
}

func overrides(upper, lower hit) bool {
	switch {
	case lower.entry == nil:
		return true
	case upper.rule.blocks() == lower.rule.blocks():
		return upper.end >= lower.end
	case upper.rule.blocks():
		return true
	}
	return upper.base() >= lower.end
}
