package forecast

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	"example.org/reprise/internal/forecast/formula"
	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/text/phrase"
)

// Tally is what happened in a year, and what is there at its end. A migration counts for the format of its source.
type Tally struct {
	Ingests        int64   `json:"ingests"`
	Migrations     int64   `json:"migrations"`
	Deletions      int64   `json:"deletions"`
	ActiveFiles    int64   `json:"active_files"`
	MigratedFiles  int64   `json:"migrated_files"` // left behind, and not deleted
	ActiveSize     float64 `json:"active_size"`
	TotalSize      float64 `json:"total_size"`
	ProcessingTime float64 `json:"processing_time"`
}

func (t *Tally) addStock(other *Tally) {
	t.ActiveFiles += other.ActiveFiles
	t.MigratedFiles += other.MigratedFiles
	t.ActiveSize += other.ActiveSize
	t.TotalSize += other.TotalSize
}

func (t *Tally) addFlow(other *Tally) {
	t.Ingests += other.Ingests
	t.Migrations += other.Migrations
	t.Deletions += other.Deletions
	t.ProcessingTime += other.ProcessingTime
}

// Year is the whole archive's tally, with its upkeep.
type Year struct {
	Year int `json:"year"`
	Tally
	StoredSize   float64 `json:"stored_size"` // in all copies
	ScrubReading float64 `json:"scrub_reading"`
	Cost         float64 `json:"cost"`

	Families []Tally `json:"-"`
}

// share is how much of the year is simulated.
func (y *Year) share(sc *scenario.Scenario) float64 {
	return float64(min(formula.Date(y.Year+1), sc.End) - max(formula.Date(y.Year), sc.Start))
}

// Use is the work of a tool.
type Use struct {
	Files          int64
	Size, Duration float64
}

func (u *Use) add(size, duration float64) {
	*u = Use{u.Files + 1, u.Size + size, u.Duration + duration}
}

// Run is the outcome of one simulation. While that is under way, the stocks of a year are only their changes.
type Run struct {
	Events   int64
	Years    []Year
	Ingested Use
	Uses     []Use // by tool
	Warnings []string
}

func newRun(sc *scenario.Scenario) *Run {
	r := &Run{Uses: make([]Use, len(sc.Tools))}
	for year := sc.Start.Year(); formula.Date(year).Before(sc.End); year++ {
		r.Years = append(r.Years, Year{Year: year, Families: make([]Tally, len(sc.Families))})
	}
	return r
}

func (r *Run) cell(f *File, date formula.Date) *Tally {
	return &r.Years[min(date.Year()-r.Years[0].Year, len(r.Years)-1)].Families[f.Version.Family.Index]
}

func (r *Run) arrive(f *File, date formula.Date) *Tally {
	t := r.cell(f, date)
	t.addStock(&Tally{ActiveFiles: 1, ActiveSize: f.Size, TotalSize: f.Size})
	return t
}

func (r *Run) retire(f *File) {
	r.cell(f, f.Migrated).addStock(&Tally{ActiveFiles: -1, MigratedFiles: 1, ActiveSize: -f.Size})
}

func (r *Run) remove(f *File) {
	t := r.cell(f, f.Deleted)
	t.addStock(&Tally{MigratedFiles: -1, TotalSize: -f.Size})
	t.Deletions++
}

// close adds up the years and the families.
func (r *Run) close(sc *scenario.Scenario) {
	for i := range r.Years {
		y := &r.Years[i]
		for f := range y.Families {
			t := &y.Families[f]
			if i > 0 {
				t.addStock(&r.Years[i-1].Families[f])
			}
			// Sizes that were added and taken away leave a little rounding.
			if t.ActiveFiles == 0 {
				t.ActiveSize = 0
			}
			if t.MigratedFiles == 0 {
				t.TotalSize = t.ActiveSize
			}
			y.addStock(t)
			y.addFlow(t)
		}
		y.StoredSize = y.TotalSize * sc.Upkeep.Copies
		y.ScrubReading = y.StoredSize * y.share(sc) / (sc.Upkeep.CycleDays * formula.Day)
	}
}

func (s *simulation) price(random *rand.Rand) {
	for i := range s.Years {
		y, u := &s.Years[i], &s.Upkeep
		s.env = formula.Env{Start: s.Start, Now: s.Start + formula.Date(i), Random: random}
		y.Cost = y.StoredSize*y.share(s.Scenario)*s.amount(&u.StoragePrice, "price") + y.ScrubReading*s.amount(&u.ReadingPrice, "price") + y.ProcessingTime*s.amount(&u.ProcessingPrice, "price")
	}
}

// oddity is something that a line has led to, and that its author may not expect.
type oddity struct {
	at   *scenario.Place
	what string
}

func (s *simulation) warnings() []string {
	found := slices.SortedFunc(maps.Keys(s.oddity), func(x, y oddity) int {
		return cmp.Or(cmp.Compare(x.at.File, y.at.File), cmp.Compare(x.at.Line, y.at.Line), cmp.Compare(x.what, y.what))
	})
	warnings := []string{}
	for _, o := range found {
		warnings = append(warnings, fmt.Sprintf("%s: %s (%s)", o.at, o.what, phrase.Count(s.oddity[o], "time")))
	}
	return warnings
}
