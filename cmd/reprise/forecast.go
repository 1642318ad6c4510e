package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/forecast"
	"example.org/reprise/internal/forecast/census"
	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/site"
)

type forecastFlags struct {
	forecast.Options
	seeded bool
	output string
	runs   int
	sqlite bool
}

func (a *app) forecast() *cobra.Command {
	var f forecastFlags
	cmd := &cobra.Command{
		Use:   "forecast CONFIG_DIR... [-o DIR]",
		Short: "Simulate what a migration policy will cost in storage and computing",
		Long: prose(`
			Each CONFIG_DIR is a scenario, in *.ini files. Each folder in its scenarios/ adds to it, and so makes another.
			DIR gets report.html and the first scenario's years.csv. The others' tables go in folders of their names.`),
		Example: examples(`
			reprise forecast init -o plan
			reprise forecast plan -o result --runs 20`),
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, dirs []string) error {
			f.seeded = cmd.Flags().Changed("seed")
			if f.runs < 1 || f.runs > forecast.MaxRuns {
				return usagef("--runs is from 1 to %d", forecast.MaxRuns)
			}
			return a.runForecast(interruptible(cmd.Context()), dirs, f)
		},
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "write into `DIR`, over an earlier forecast (default a new folder, named by output_dir)")
	cmd.Flags().IntVar(&f.runs, "runs", 1, "simulate `N` times, for ranges")
	cmd.Flags().Uint64Var(&f.Seed, "seed", 0, "start the random numbers from `N` (default the scenario's seed, else 1)")
	cmd.Flags().BoolVar(&f.sqlite, "sqlite", false, "also write files.sqlite, with a row for each file")
	cmd.Flags().Int64Var(&f.MaxEvents, "max-events", forecast.UsualMaxEvents, "refuse a run of more than `N` ingests, migrations and deletions")
	cmd.AddCommand(a.forecastInit())
	return a.jsonFlag(cmd)
}

func (a *app) runForecast(ctx context.Context, dirs []string, f forecastFlags) error {
	scenarios, err := a.loadScenarios(dirs)
	if err != nil {
		return err
	}
	top := xdg.ExpandHome(f.output)
	if top == "" {
		top = freeName(scenarios[0].Name + ".out")
		if dir := scenarios[0].OutputDir; filepath.IsLocal(dir) && filepath.Clean(dir) != "." {
			top = freeName(filepath.Clean(dir))
		}
	}
	results, err := f.simulate(ctx, scenarios, top)
	if err != nil {
		return err
	}
	var summaries []forecast.Summary
	warnings := f.stale(scenarios, top)
	for _, r := range results {
		summaries, warnings = append(summaries, r.Summary()), append(warnings, r.Warnings...)
	}
	warn(slices.Compact(slices.Sorted(slices.Values(warnings))))
	report := filepath.Join(top, "report.html")
	if err := forecast.WriteReport(report, results); err != nil {
		return err
	}
	reportf("The report is %s.", report)
	if a.json {
		return printJSON(a.out, summaries)
	}
	a.out.table("", forecast.Overview(results))
	return nil
}

// loadScenarios gives each a name of its own, and the archive's policy where it has none.
func (a *app) loadScenarios(dirs []string) (all []*scenario.Scenario, err error) {
	for _, dir := range dirs {
		more, err := scenario.Load(xdg.ExpandHome(dir))
		if err != nil {
			return nil, err
		}
		for _, sc := range more {
			for n, name := 2, sc.Name; slices.ContainsFunc(all, func(other *scenario.Scenario) bool { return other.Name == sc.Name }); n++ {
				sc.Name = fmt.Sprint(name, ".", n)
			}
			all = append(all, sc)
		}
	}
	return all, a.withSet(func(set *site.Set) error {
		usual := census.UsualPolicy(set)
		for _, sc := range all {
			sc.Upkeep.Policy = scenario.Policy{Copies: cmp.Or(sc.Upkeep.Copies, usual.Copies), CycleDays: cmp.Or(sc.Upkeep.CycleDays, usual.CycleDays)}
		}
		return nil
	})
}

func folderOf(scenarios []*scenario.Scenario, i int, top string) string {
	if i == 0 {
		return top
	}
	return filepath.Join(top, scenarios[i].Name)
}

// simulate replaces nothing in top until every scenario has succeeded.
func (f forecastFlags) simulate(ctx context.Context, scenarios []*scenario.Scenario, top string) (results []*forecast.Result, err error) {
	results, databases := make([]*forecast.Result, len(scenarios)), make([]*forecast.Database, len(scenarios))
	for i, sc := range scenarios {
		if !f.seeded {
			f.Seed = sc.Seed
		}
		if f.sqlite {
			databases[i], err = forecast.CreateDatabase(folderOf(scenarios, i, top))
			if err != nil {
				return nil, err
			}
			defer databases[i].Close()
			f.Keep = databases[i].Keep
		}
		results[i], err = forecast.Repeat(ctx, sc, f.Options, f.runs)
		if err != nil {
			return nil, err
		}
	}
	for i, r := range results {
		err = errors.Join(err, r.WriteTables(folderOf(scenarios, i, top)))
		if f.sqlite {
			err = errors.Join(err, databases[i].Commit())
		}
	}
	return results, err
}

// stale names what an earlier forecast has left among the new tables.
func (f forecastFlags) stale(scenarios []*scenario.Scenario, top string) (warnings []string) {
	for _, pattern := range []string{"*/years.csv", "files.sqlite", "*/files.sqlite"} {
		found, _ := fs.Glob(os.DirFS(top), pattern) // the patterns are right
		for _, name := range found {
			dir := path.Dir(name)
			current := dir == "." || slices.ContainsFunc(scenarios[1:], func(sc *scenario.Scenario) bool { return sc.Name == dir })
			if !current || !f.sqlite && path.Base(name) == "files.sqlite" {
				warnings = append(warnings, filepath.Join(top, name)+" is from an earlier forecast")
			}
		}
	}
	return warnings
}
