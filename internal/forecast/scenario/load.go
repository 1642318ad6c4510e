package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.org/reprise/internal/forecast/formula"
)

// Variants is the folder whose folders each add to a scenario, and so make another.
const Variants = "scenarios"

// Load returns the scenario in dir, and then its variants.
func Load(dir string) ([]*Scenario, error) {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	base, err := build(filepath.Base(absolute), dir)
	if err != nil {
		return nil, err
	}
	all := []*Scenario{base}
	variants, err := os.ReadDir(filepath.Join(dir, Variants))
	if errors.Is(err, fs.ErrNotExist) {
		return all, nil
	}
	for _, e := range variants {
		if err == nil && !e.Type().IsRegular() && e.Name()[0] != '.' {
			all = append(all, nil)
			all[len(all)-1], err = build(e.Name(), dir, filepath.Join(dir, Variants, e.Name()))
		}
	}
	return all, err
}

func readFolder(dir string) (sections []*section, err error) {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		if err == nil && strings.EqualFold(filepath.Ext(e.Name()), ".ini") && e.Name()[0] != '.' && !strings.EqualFold(e.Name(), "desktop.ini") {
			var more []*section
			more, err = readINI(filepath.Join(dir, e.Name()))
			sections = append(sections, more...)
		}
	}
	if err == nil && len(sections) == 0 {
		err = fmt.Errorf("%s has no *.ini file with a section; `reprise forecast init` writes some", dir)
	}
	return sections, err
}

type builder struct {
	values
	*Scenario
	repository *section
	families   *registry[Family]
	versions   map[*Family]*registry[Version]
	tools      *registry[Tool]
}

func build(name string, dirs ...string) (*Scenario, error) {
	var sections []*section
	for _, dir := range dirs {
		more, err := readFolder(dir)
		sections = append(sections, more...)
		if err != nil {
			return nil, err
		}
	}
	b := &builder{Scenario: &Scenario{Name: name}, families: newRegistry[Family]("format"), tools: newRegistry[Tool]("tool"), versions: map[*Family]*registry[Version]{}}
	// Each kind of section refers only to those before it.
	for _, pass := range []struct {
		kind string
		read func(*section)
	}{{"repository", b.readRepository}, {"filetype", b.readFamily}, {"tool", b.readTool}, {"ingest", b.readIngest}, {"migrationrule", b.readRule}, {"deletionrule", b.readDeletion}} {
		for _, s := range sections {
			if s.kind == pass.kind {
				b.read(s, func() { pass.read(s) })
			}
		}
		if b.err == nil && b.repository == nil {
			return nil, fmt.Errorf("no *.ini file in %s has a [repository], with simulation_start and simulation_end", dirs[0])
		}
	}
	slices.SortFunc(b.Families, func(x, y *Family) int { return cmp.Compare(x.Name, y.Name) })
	for i, f := range b.Families {
		f.Index = i
	}
	return b.Scenario, b.err
}

func (b *builder) readRepository(s *section) {
	if b.repository != nil {
		b.failf(s.Place, "there is a [repository] at %s too", b.repository.Place)
	}
	end := b.get(s, "simulation_end")
	b.repository, b.Start, b.End = s, b.date(b.get(s, "simulation_start")), b.date(end)
	if b.End <= b.Start || b.End-b.Start > maxYears {
		b.failf(end.Place, "the end has to be after the start, by up to %d years", maxYears)
	}
	b.OutputDir = b.get(s, "output_dir").value
	b.Seed = uint64(b.whole(b.get(s, "seed").or("1"), 0, 1<<53))
	b.SizeUnit = b.unit(b.get(s, "size_unit"), []string{"bytes", "kB", "MB", "GB", "TB"}, 1, 1e3, 1e6, 1e9, 1e12)
	b.DurationUnit = b.unit(b.get(s, "duration_unit"), []string{"ms", "s", "min", "h"}, 1e-3, 1, 60, 3600)
	price := func(key string) Number { return b.number(b.get(s, key).or("0"), formula.OfYear) }
	b.Upkeep = Upkeep{Policy{b.within(b.get(s, "copies").or("0"), 0, 1000), b.within(b.get(s, "scrub_days").or("0"), 0, 365*maxYears)},
		price("storage_price"), price("reading_price"), price("processing_price")}
}

func (b *builder) readFamily(s *section) {
	f := &Family{Name: b.need(b.get(s, "name")).value}
	b.families.add(&b.values, s.Place, f.Name, f)
	b.Families, b.versions[f] = append(b.Families, f), newRegistry[Version]("version of "+f.Name)
	for _, child := range s.children {
		b.read(child, func() { b.readVersions(f, child) })
	}
	if len(f.Versions) == 0 {
		b.failf(s.Place, "%s needs a [version1]", f.Name)
	} else if len(b.Families) > maxFamilies {
		b.failf(s.Place, "it is past the limit of %d formats", maxFamilies)
	}
	slices.SortStableFunc(f.Versions, func(x, y *Version) int {
		return cmp.Or(cmp.Compare(x.Expired, y.Expired), cmp.Compare(x.Created, y.Created))
	})
}

func (b *builder) readVersions(f *Family, s *section) {
	expiry := b.get(s, "expired")
	name, created, expired, repeats := b.get(s, "name").or(f.Name).value, b.date(b.get(s, "created")), b.expiry(expiry), b.repeats(s, maxVersions)
	if expired < created {
		b.failf(expiry.Place, "%s expires before it is created", name)
	} else if len(f.Versions)+repeats.Count > maxVersions {
		b.failf(s.Place, "%s is past the limit of %d versions", f.Name, maxVersions)
	}
	for i := 0; i < repeats.Count && b.err == nil; i++ {
		later := formula.Date(float64(i) * repeats.Interval)
		v := &Version{Family: f, Name: name, Created: created + later, Expired: expired + later}
		if repeats.Count > 1 {
			v.Name += strconv.Itoa(i + 1)
		}
		f.Versions = append(f.Versions, v)
		b.versions[f].add(&b.values, s.Place, v.Name, v)
	}
}

func (b *builder) readTool(s *section) {
	t := &Tool{len(b.Tools), b.need(b.get(s, "name")).value,
		b.number(b.get(s, "size").or("currentsize"), formula.OfFile), b.number(b.get(s, "duration").or("0"), formula.OfFile)}
	b.Tools = append(b.Tools, t)
	b.tools.add(&b.values, s.Place, t.Name, t)
}

var steps = map[string]Step{"[best]": Maximal, "[maximalstep]": Maximal, "[minimalstep]": Minimal, "[all]": All}

// choice reads a version's name, or one of the allowed words in brackets, of which the first is the default.
func (b *builder) choice(family, version *entry, allowed ...string) Choice {
	version = version.or(allowed[0])
	c := Choice{Place: version.Place, Family: b.families.find(&b.values, family)}
	if strings.HasPrefix(version.value, "[") {
		c.Step = steps[fold(allowed[b.oneOf(version, allowed...)])]
	} else if b.err == nil {
		c.Version = b.versions[c.Family].find(&b.values, version)
	}
	return c
}

func (b *builder) readIngest(s *section) {
	date, quantity := b.get(s, "ingest_date"), b.get(s, "quantity")
	if whole, rest, _ := strings.Cut(quantity.value, "."); len(rest) == 3 && whole != "0" && strings.Trim(whole+rest, "0123456789") == "" {
		b.failf(quantity.Place, "the quantity %s may be %s or %s; write one of those", quantity.value, whole+rest, whole)
	}
	in := &Ingest{Choice: b.choice(b.get(s, "type"), b.get(s, "version"), "[best]", "[all]"),
		Quantity: b.number(quantity, formula.OfIngest), Size: b.number(b.get(s, "filesize"), formula.OfIngest),
		First: b.date(date.or(b.Start.String())), Repeats: b.repeats(s, maxRepeats)}
	if in.First.Before(b.Start) {
		b.failf(date.Place, "the ingest is before simulation_start, %s", b.Start)
	}
	b.Ingests = append(b.Ingests, in)
}

func (b *builder) readRule(s *section) {
	family := b.get(s, "type", "source_type")
	source := b.choice(family, b.get(s, "version", "source_version"), "[all]")
	r := &Rule{Name: b.get(s, "name").or(family.value).value, Term: b.number(b.get(s, "term"), formula.OfFile),
		Condition: b.condition(s), KeepOriginal: b.keepsOriginal(s)}
	for _, child := range s.children {
		b.read(child, func() {
			r.Destinations = append(r.Destinations, &Destination{
				Choice:    b.choice(b.get(child, "destination_type").or(family.value), b.get(child, "destination_version"), "[maximal_step]", "[minimal_step]", "[best]"),
				Condition: b.condition(child),
				FromRoot:  b.oneOf(b.get(child, "source", "migration_source").or("current"), "current", "root") == 1,
				Tool:      b.tools.find(&b.values, b.get(child, "tool", "tool_name")),
			})
		})
	}
	if len(s.children) == 0 {
		b.failf(s.Place, "the rule needs a [destination1]")
	}
	for _, v := range source.Family.Versions {
		if source.Step == All || source.Version == v {
			at := len(v.Rules)
			for r.KeepOriginal && at > 0 && !v.Rules[at-1].KeepOriginal {
				at--
			}
			v.Rules = slices.Insert(v.Rules, at, r)
		}
	}
}

func (b *builder) readDeletion(s *section) {
	d := &Deletion{b.whole(b.get(s, "interval", "intervall").or("1"), 1, maxRepeats), b.condition(s), b.keepsOriginal(s)}
	families := b.Families
	if family := b.get(s, "type", "source_type").or("[all]"); fold(family.value) != "[all]" {
		families = []*Family{b.families.find(&b.values, family)}
	}
	for _, f := range families {
		f.Deletions = append(f.Deletions, d)
	}
}
