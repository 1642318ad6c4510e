package mountmap

import "fmt"

// flatten returns entries that give the same tree as m when the longest path wins.
func (m *Map) flatten() ([]*entry, error) {
	var flat []*entry
	for i, l := range m.stack() {
		for j, e := range l.entries {
			if !m.inForce(i, e) {
				continue
			}
			if e.rule.glob {
				return nil, e.rule.Pos.fail(fmt.Sprintf("%q is a pattern that provides content, which only a mountlist on its own can say", e.rule.Path), "name each path")
			}
			if l.ordered && e.pattern != nil {
				if err := checkNotOverridden(e, l.entries[j+1:]); err != nil {
					return nil, err
				}
			}
			flat = append(flat, e)
		}
	}
	return lastOfEach(flat), nil
}

func checkNotOverridden(e *entry, later []*entry) error {
	for _, other := range later {
		if !other.rule.blocks() && e.startsBelow(other.literal) {
			problem := fmt.Sprintf("a later line (%s) overrides part of this pattern, which only a mountlist on its own can say", other.rule.Pos)
			return e.rule.Pos.fail(problem, "move the pattern below that line, or narrow it")
		}
	}
	return nil
}
