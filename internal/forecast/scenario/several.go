package scenario

import (
	"cmp"
	"fmt"
)

// LoadAll is [Load] for several folders. It gives each scenario a name of its own.
func LoadAll(dirs []string) ([]*Scenario, error) {
	var all []*Scenario
	taken := map[string]bool{}
	for _, dir := range dirs {
		more, err := Load(dir)
		if err != nil {
			return nil, err
		}
		for _, sc := range more {
			for n, name := 2, sc.Name; taken[sc.Name]; n++ {
				sc.Name = fmt.Sprint(name, ".", n)
			}
			taken[sc.Name] = true
			all = append(all, sc)
		}
	}
	return all, nil
}

// Or returns p, with what it leaves open taken from usual.
func (p Policy) Or(usual Policy) Policy {
	return Policy{Copies: cmp.Or(p.Copies, usual.Copies), CycleDays: cmp.Or(p.CycleDays, usual.CycleDays)}
}
