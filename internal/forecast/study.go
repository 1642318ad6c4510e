package forecast

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/host/hostfs"
)

// Study is some scenarios that are simulated and compared in one report.
type Study struct {
	Scenarios []*scenario.Scenario
	Dir       string  // for the results; if empty, a new folder that the first scenario names
	Runs      int     // of each scenario
	Seed      *uint64 // over the scenarios' own
	MaxEvents int64
	SQLite    bool // also write a database of the files
}

// Findings are the results of a study.
type Findings struct {
	Results  []*Result
	Report   string   // the path of the page
	Warnings []string // sorted, and each once
}

// Summaries returns the summary of each result.
func (f *Findings) Summaries() []Summary {
	summaries := make([]Summary, len(f.Results))
	for i, r := range f.Results {
		summaries[i] = r.Summary()
	}
	return summaries
}

// Run simulates the scenarios, and writes their tables and the report. It replaces nothing until every scenario has succeeded.
func (s Study) Run(ctx context.Context) (*Findings, error) {
	if s.Dir == "" {
		s.Dir = hostfs.FreeName(usualDir(s.Scenarios[0]))
	}
	results, err := s.simulate(ctx)
	if err != nil {
		return nil, err
	}
	f := &Findings{Results: results, Report: filepath.Join(s.Dir, "report.html"), Warnings: s.stale()}
	for _, r := range results {
		f.Warnings = append(f.Warnings, r.Warnings...)
	}
	slices.Sort(f.Warnings)
	f.Warnings = slices.Compact(f.Warnings)
	return f, WriteReport(f.Report, results)
}

// usualDir lets a scenario, which may be a stranger's, name only a folder below the working directory.
func usualDir(sc *scenario.Scenario) string {
	if dir := filepath.Clean(sc.OutputDir); filepath.IsLocal(sc.OutputDir) && dir != "." {
		return dir
	}
	return sc.Name + ".out"
}

func (s Study) folderOf(i int) string {
	if i == 0 {
		return s.Dir
	}
	return filepath.Join(s.Dir, s.Scenarios[i].Name)
}

func (s Study) simulate(ctx context.Context) (results []*Result, err error) {
	var databases []*Database
	for i, sc := range s.Scenarios {
		o := Options{Seed: sc.Seed, MaxEvents: s.MaxEvents}
		if s.Seed != nil {
			o.Seed = *s.Seed
		}
		if s.SQLite {
			d, err := CreateDatabase(s.folderOf(i))
			if err != nil {
				return nil, err
			}
			defer d.Close()
			databases, o.Keep = append(databases, d), d.Keep
		}
		r, err := Repeat(ctx, sc, o, s.Runs)
		if err != nil {
			return nil, err
		}
		results = append(results, r)
	}
	for i, r := range results {
		err = errors.Join(err, r.WriteTables(s.folderOf(i)))
	}
	for _, d := range databases {
		err = errors.Join(err, d.Commit())
	}
	return results, err
}

// stale names what an earlier forecast has left among the new tables.
func (s Study) stale() (warnings []string) {
	for _, pattern := range []string{"*/years.csv", "files.sqlite", "*/files.sqlite"} {
		found, _ := fs.Glob(os.DirFS(s.Dir), pattern) // the patterns are right
		for _, name := range found {
			dir := path.Dir(name)
			current := dir == "." || slices.ContainsFunc(s.Scenarios[1:], func(sc *scenario.Scenario) bool { return sc.Name == dir })
			if !current || !s.SQLite && path.Base(name) == "files.sqlite" {
				warnings = append(warnings, filepath.Join(s.Dir, name)+" is from an earlier forecast")
			}
		}
	}
	return warnings
}
