// Package forecast simulates what a migration policy does to an archive over decades.
//
// A file's fate depends only on its ancestors. So each ingested file is taken through all its events,
// and those of the files made from it, before the next. Memory does not grow with the archive.
package forecast

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/dustin/go-humanize"

	"example.org/reprise/internal/forecast/formula"
	"example.org/reprise/internal/forecast/scenario"
)

// UsualMaxEvents takes a minute or two.
const UsualMaxEvents = 1_000_000_000

// Options are for one run.
type Options struct {
	Seed      uint64
	MaxEvents int64
	// Keep, if not nil, is given each ingested file followed by its descendants. It may not hold on to them.
	Keep func([]File) error
}

type simulation struct {
	*scenario.Scenario
	Options
	*Run
	env    formula.Env
	err    error
	files  []File
	agenda []appointment
	oddity map[oddity]int64
}

// Simulate runs a scenario once.
func Simulate(ctx context.Context, sc *scenario.Scenario, opts Options) (*Run, error) {
	s := &simulation{Scenario: sc, Options: opts, Run: newRun(sc), env: formula.Env{Start: sc.Start}, oddity: map[oddity]int64{}}
	// The ingests are counted first, so that too many are refused at once.
	s.eachBatch(ctx, func(b batch) { s.count(b.Quantity.Place, max(b.files, 1)) })
	s.Events = 0
	clear(s.oddity)
	// Ingests have random numbers of their own, so that scenarios are compared on the same files.
	sizes, fates := rand.New(rand.NewPCG(opts.Seed, 2)), rand.New(rand.NewPCG(opts.Seed, 3))
	s.eachBatch(ctx, func(b batch) {
		for i := 0; i < int(b.files) && s.err == nil; i++ {
			s.look(&File{Version: b.version, Ingested: b.date}, b.date)
			s.env.Random = sizes
			s.files = append(s.files[:0], File{Version: b.version, Ingested: b.date, Size: s.amount(&b.Size, "size"), Source: -1})
			s.env.Random = fates
			s.follow(b.Quantity.Place)
			if i%1024 == 0 && s.err == nil {
				s.err = ctx.Err()
			}
		}
	})
	s.close(sc)
	s.price(fates)
	s.Warnings = s.warnings()
	return s.Run, s.err
}

func (s *simulation) failf(at scenario.Place, format string, args ...any) {
	if s.err == nil {
		s.err = at.Errorf(format, args...)
	}
}

// ErrTooManyEvents means that a run is past [Options.MaxEvents].
var ErrTooManyEvents = errors.New("it is past the limit")

func (s *simulation) count(at scenario.Place, events float64) {
	if float64(s.Events)+events > float64(s.MaxEvents) {
		s.failf(at, "%w of %s events", ErrTooManyEvents, humanize.Comma(s.MaxEvents))
		return
	}
	s.Events += int64(events)
}

// look makes formulas be about a file at a date.
func (s *simulation) look(f *File, now formula.Date) {
	e := &s.env
	e.Now, e.Created, e.Expired, e.Ingested, e.Size, e.Generation = now, f.Version.Created, f.Version.Expired, f.Ingested, f.Size, float64(f.Generation)
}

// maxAmount is so far from overflow that no sum of amounts reaches it.
const maxAmount = 1e100

// amount evaluates what cannot be negative. Real inventories, fitted curves and normal distributions all stray below zero.
func (s *simulation) amount(n *scenario.Number, noun string) float64 {
	switch x := n.Of(&s.env); {
	case !(math.Abs(x) < maxAmount):
		if s.env.Generation >= runaway && s.err == nil { // a loop that makes files grow overflows early
			s.blameLoop()
		}
		s.failf(n.Place, "in %d the %s is %g, which cannot be used%s", s.env.Now.Year(), noun, x, s.about())
	case x < 0:
		s.oddity[oddity{&n.Place, "a negative " + noun + " was taken as 0"}]++
	default:
		return x
	}
	return 0
}

func (s *simulation) about() string {
	if s.env.Generation == 0 && s.env.Size == 0 {
		return ""
	}
	return fmt.Sprintf(" (currentsize %g, generation %g)", s.env.Size, s.env.Generation)
}

// batch is the files of one version that arrive together.
type batch struct {
	*scenario.Ingest
	version *scenario.Version
	date    formula.Date
	files   float64
}

// eachBatch gives the same batches at each call.
func (s *simulation) eachBatch(ctx context.Context, fn func(batch)) {
	quantities := rand.New(rand.NewPCG(s.Options.Seed, 1))
	for _, in := range s.Ingests {
		for i := 0; i < in.Count && s.err == nil; i++ {
			date := in.First + formula.Date(float64(i)*in.Interval)
			s.err = ctx.Err()
			if !date.Before(s.End) {
				if i == 0 {
					s.oddity[oddity{&in.Quantity.Place, "an ingest was left out, since it is not before simulation_end"}]++
				}
				break
			}
			for _, v := range s.versionsOf(in, date) {
				s.look(&File{Version: v, Ingested: date}, date)
				s.env.Random = quantities
				fn(batch{in, v, date, formula.Whole(s.amount(&in.Quantity, "quantity"))})
			}
		}
	}
}

func (s *simulation) versionsOf(in *scenario.Ingest, date formula.Date) (versions []*scenario.Version) {
	switch in.Step {
	case scenario.Named:
		return []*scenario.Version{in.Version}
	case scenario.All:
		for _, v := range in.Family.Versions {
			if !date.Before(v.Created) && date.Before(v.Expired) {
				versions = append(versions, v)
			}
		}
		return versions
	}
	if best := in.Family.Best(date); best != nil {
		return []*scenario.Version{best}
	}
	s.failf(in.Place, "no version of %s exists in %d", in.Family.Name, date.Year())
	return nil
}
