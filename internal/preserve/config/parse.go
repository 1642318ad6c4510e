package config

import (
	"cmp"
	"fmt"

	"example.org/reprise/internal/text/tomlfile"
)

// document is the text of config.toml, kept so that an edit leaves the rest as it was typed.
type document struct {
	name, text string
	sections   []tomlfile.Section
}

func (d *document) parse(dir string) (*Config, error) {
	var err error
	d.sections, err = tomlfile.Sections(d.name, d.text, "start each class with [[class]] and each replica with [[replica]], and give each key once")
	if err != nil {
		return nil, err
	}
	usual := Policy{Cycle: defaultCycle, OnDamage: Repair, RecheckTime: defaultRecheckTime, RecheckMemory: defaultRecheckMemory}
	c := &Config{dir: dir, Scrub: Scrub{Policy: usual, Rate: defaultRate},
		Classes: []Class{}, Replicas: []Replica{}, Withheld: []string{}}
	for _, s := range d.sections {
		if err := c.read(s); err != nil {
			return nil, err
		}
	}
	for i := range c.Classes {
		p, base := &c.Classes[i].Policy, c.Scrub.Policy
		*p = Policy{cmp.Or(p.Cycle, base.Cycle), cmp.Or(p.Copies, base.Copies), cmp.Or(p.OnDamage, base.OnDamage),
			cmp.Or(p.Recheck, base.Recheck), cmp.Or(p.RecheckTime, base.RecheckTime), cmp.Or(p.RecheckMemory, base.RecheckMemory)}
	}
	return c, nil
}

func (c *Config) read(s tomlfile.Section) error {
	switch s.Table {
	case "":
		if len(s.Keys) == 0 {
			return nil
		}
		return s.FailAt(s.Keys[0].Line, fmt.Sprintf("key %q is outside any table", s.Keys[0].Key()), "put [scrub], [[class]], [[replica]] or [events] on a line above")
	case "scrub":
		return tomlfile.Decode(s, &c.Scrub)
	case "class":
		return add(s, c.addClass)
	case "replica":
		return add(s, c.addReplica)
	case "events":
		return add(s, func(e Events) error {
			c.Events = e
			return e.check()
		})
	}
	return s.Unknown("scrub", "class", "replica", "events")
}

func add[T Class | Replica | Events](s tomlfile.Section, keep func(T) error) error {
	var value T
	if err := tomlfile.Decode(s, &value); err != nil {
		return err
	}
	return s.Fail(keep(value))
}
