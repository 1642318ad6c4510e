package forecast

import (
	"context"
	"slices"

	"example.org/reprise/internal/forecast/scenario"
)

// MaxRuns is of one scenario.
const MaxRuns = 10_000

// measure is a figure of a year.
type measure struct {
	name string
	of   func(*Year) float64
}

var (
	ingests        = measure{"ingests", func(y *Year) float64 { return float64(y.Ingests) }}
	migrations     = measure{"migrations", func(y *Year) float64 { return float64(y.Migrations) }}
	deletions      = measure{"deletions", func(y *Year) float64 { return float64(y.Deletions) }}
	activeFiles    = measure{"active_files", func(y *Year) float64 { return float64(y.ActiveFiles) }}
	migratedFiles  = measure{"migrated_files", func(y *Year) float64 { return float64(y.MigratedFiles) }}
	activeSize     = measure{"active_size", func(y *Year) float64 { return y.ActiveSize }}
	totalSize      = measure{"total_size", func(y *Year) float64 { return y.TotalSize }}
	processingTime = measure{"processing_time", func(y *Year) float64 { return y.ProcessingTime }}
	storedSize     = measure{"stored_size", func(y *Year) float64 { return y.StoredSize }}
	scrubReading   = measure{"scrub_reading", func(y *Year) float64 { return y.ScrubReading }}
	cost           = measure{"cost", func(y *Year) float64 { return y.Cost }}

	ofTally  = []measure{ingests, migrations, deletions, activeFiles, migratedFiles, activeSize, totalSize, processingTime}
	ofUpkeep = []measure{totalSize, storedSize, scrubReading, cost}
	ofYear   = slices.Concat(ofTally, ofUpkeep[1:])
)

// spread is a figure over several runs.
type spread struct{ low, mean, high float64 }

// Result is a scenario's first run, and how far the others differ.
type Result struct {
	*scenario.Scenario
	*Run
	Runs    int
	spreads map[string][]spread // by measure and year
}

// Repeat runs a scenario with consecutive seeds. Only the files of the first run are kept.
func Repeat(ctx context.Context, sc *scenario.Scenario, opts Options, runs int) (*Result, error) {
	r := &Result{Scenario: sc, Runs: runs, spreads: map[string][]spread{}}
	for n := range runs {
		run, err := Simulate(ctx, sc, opts)
		if err != nil {
			return nil, err
		}
		opts.Seed, opts.Keep = opts.Seed+1, nil
		if n == 0 {
			r.Run = run
		}
		for _, m := range ofYear {
			for i := range run.Years {
				x := m.of(&run.Years[i])
				if n == 0 {
					r.spreads[m.name] = append(r.spreads[m.name], spread{x, x, x})
				}
				s := &r.spreads[m.name][i]
				*s = spread{min(s.low, x), s.mean + (x-s.mean)/float64(n+1), max(s.high, x)}
			}
		}
	}
	return r, nil
}

// Peak is the year in which something is greatest. It is zero if that never happens.
type Peak struct {
	Year  int     `json:"year"`
	Value float64 `json:"value"`
}

// Summary is a first run in a few figures.
type Summary struct {
	Name   string `json:"name"`
	Events int64  `json:"events"`
	// Overall has the last year's stocks, and the sums of the rest.
	Overall        Year            `json:"overall"`
	PeakMigrations Peak            `json:"peak_migrations"`
	PeakProcessing Peak            `json:"peak_processing_time"`
	PeakGrowth     Peak            `json:"peak_growth"` // of the total size
	Policy         scenario.Policy `json:"policy"`
	Warnings       []string        `json:"warnings"`
}

// Summary sums up the first run.
func (r *Result) Summary() Summary {
	s := Summary{Name: r.Name, Events: r.Events, Policy: r.Upkeep.Policy, Warnings: r.Warnings}
	last, size := &r.Years[len(r.Years)-1], 0.0
	s.Overall = Year{Year: last.Year, StoredSize: last.StoredSize}
	s.Overall.addStock(&last.Tally)
	for _, y := range r.Years {
		s.Overall.addFlow(&y.Tally)
		s.Overall.ScrubReading += y.ScrubReading
		s.Overall.Cost += y.Cost
		s.PeakMigrations.offer(y.Year, float64(y.Migrations))
		s.PeakProcessing.offer(y.Year, y.ProcessingTime)
		s.PeakGrowth.offer(y.Year, y.TotalSize-size)
		size = y.TotalSize
	}
	return s
}

func (p *Peak) offer(year int, value float64) {
	if value > p.Value {
		*p = Peak{year, value}
	}
}
