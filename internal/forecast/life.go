package forecast

import (
	"math"
	"slices"

	"example.org/reprise/internal/forecast/formula"
	"example.org/reprise/internal/forecast/scenario"
)

// maxDescendants is of one ingested file. A migration each week for a thousand years stays below it.
const maxDescendants = 100_000

// maxHurried finds a loop that only the time of its tool keeps from being endless.
const maxHurried = 1000

// runaway is a generation from which an overflow is put down to a loop.
const runaway = 100

// File is a simulated file. A date is zero for what has not happened.
type File struct {
	Version                     *scenario.Version
	Size                        float64
	Generation                  int
	Ingested, Migrated, Deleted formula.Date
	MigratedBy                  *scenario.Rule

	// If a migration has made it:
	Source   int // its place among its relatives, else -1
	Rule     *scenario.Rule
	Tool     *scenario.Tool
	Duration float64

	hurried int // generations in a row that were due as soon as they were there
}

type appointment struct {
	date formula.Date
	rule *scenario.Rule
}

// follow takes the file that has just been ingested, and all that come of it, to the end.
func (s *simulation) follow(ingest scenario.Place) {
	root := &s.files[0]
	s.count(ingest, 1)
	s.Run.arrive(root, root.Ingested).Ingests++
	s.Ingested.add(root.Size, 0)
	for i := 0; i < len(s.files) && s.err == nil; i++ {
		s.live(i)
	}
	if s.Keep != nil && s.err == nil {
		s.err = s.Keep(s.files)
	}
}

func (s *simulation) live(i int) {
	for _, a := range s.plan(&s.files[i]) {
		s.look(&s.files[i], a.date)
		if !a.rule.Condition(&s.env) {
			continue
		}
		before := len(s.files)
		for _, d := range a.rule.Destinations {
			s.migrate(i, a, d)
		}
		f := &s.files[i]
		if len(s.files) > before && !a.rule.KeepOriginal {
			f.Migrated, f.MigratedBy = a.date, a.rule
			s.retire(f)
			s.awaitDeletion(f)
			return
		}
	}
}

// plan returns when each rule is due for a file, the earliest first. A term that has passed is due at once.
func (s *simulation) plan(f *File) []appointment {
	s.agenda = s.agenda[:0]
	s.look(f, f.Ingested)
	for _, rule := range f.Version.Rules {
		term := rule.Term.Of(&s.env)
		if math.IsNaN(term) && f.Version.Expired != formula.Never {
			s.failf(rule.Term.Place, "the term is not a date for %s%s", f.Version.Name, s.about())
		}
		if date := max(formula.Date(term), f.Ingested); date.Before(s.End) {
			at := len(s.agenda)
			for at > 0 && date.Before(s.agenda[at-1].date) {
				at--
			}
			s.agenda = slices.Insert(s.agenda, at, appointment{date, rule})
		}
	}
	return s.agenda
}

func (s *simulation) migrate(i int, a appointment, d *scenario.Destination) {
	f := &s.files[i]
	s.look(f, a.date)
	if s.err != nil || !d.Condition(&s.env) {
		return
	}
	made := File{Version: d.Target(f.Version, a.date), Generation: f.Generation + 1, Source: i, Rule: a.rule, Tool: d.Tool}
	if made.Version == nil {
		s.oddity[oddity{&d.Place, "a file was left as it is, for want of a version to go to"}]++
		return
	}
	if a.date.Before(made.Version.Created) {
		s.oddity[oddity{&d.Place, "a file went to a version that did not exist yet"}]++
	}
	if !f.Ingested.Before(a.date) {
		made.hurried = f.hurried + 1
	}
	if root := &s.files[0]; d.FromRoot && root.Deleted != 0 && root.Deleted <= a.date {
		s.oddity[oddity{&d.Place, "the root had been deleted, so the current file was the source"}]++
	} else if d.FromRoot {
		s.env.Size = root.Size
	}
	made.Size, made.Duration = s.amount(&d.Tool.Size, "size"), s.amount(&d.Tool.Duration, "duration")
	made.Ingested = min(a.date+formula.Date(made.Duration*s.DurationUnit/86400*formula.Day), s.End)

	s.count(a.rule.Term.Place, 1)
	s.arrive(&made, a.date)
	source := s.cell(f, a.date)
	source.Migrations++
	source.ProcessingTime += made.Duration
	s.Uses[d.Tool.Index].add(made.Size, made.Duration)
	if s.files = append(s.files, made); len(s.files) > maxDescendants || made.hurried > maxHurried+len(d.Family.Versions) {
		s.blameLoop()
	}
}

// blameLoop names the rule that has made most of the newest file's ancestors.
func (s *simulation) blameLoop() {
	last := &s.files[len(s.files)-1]
	made, worst := map[*scenario.Rule]int{}, last.Rule
	for f := last; f.Source >= 0; f = &s.files[f.Source] {
		made[f.Rule]++
		if made[f.Rule] > made[worst] {
			worst = f.Rule
		}
	}
	s.failf(worst.Term.Place, "the rule %q loops for ever: it applies to its own results, and by %d one file has become %d. "+
		"Give it a later term, or a condition such as generation == 0", worst.Name, last.Ingested.Year(), len(s.files))
}

// awaitDeletion tries the deletion rules at noon on each anniversary of the start.
func (s *simulation) awaitDeletion(f *File) {
	first := s.Start + formula.Day/2
	first += formula.Date(math.Ceil(float64(f.Migrated - first)))
	end := s.End
	for _, d := range f.Version.Family.Deletions {
		if f.Generation%d.Interval != 0 || f.Generation == 0 && d.KeepOriginal {
			continue
		}
		for date := first; date < end; date++ {
			s.look(f, date)
			if d.Condition(&s.env) {
				f.Deleted, end = date, date
			}
		}
	}
	if f.Deleted != 0 {
		s.count(f.MigratedBy.Term.Place, 1)
		s.remove(f)
	}
}
