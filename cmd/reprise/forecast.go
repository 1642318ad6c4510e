package main

import (
	"context"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/forecast"
	"example.org/reprise/internal/forecast/census"
	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/copies"
)

func (a *app) forecast() *cobra.Command {
	var s forecast.Study
	var seed uint64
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
			if cmd.Flags().Changed("seed") {
				s.Seed = &seed
			}
			s.Dir = xdg.ExpandHome(s.Dir)
			if s.Runs < 1 || s.Runs > forecast.MaxRuns {
				return usagef("--runs is from 1 to %d", forecast.MaxRuns)
			}
			return a.runForecast(interruptible(cmd.Context()), dirs, s)
		},
	}
	cmd.Flags().StringVarP(&s.Dir, "output", "o", "", "write into `DIR`, over an earlier forecast (default a new folder, named by output_dir)")
	cmd.Flags().IntVar(&s.Runs, "runs", 1, "simulate `N` times, for ranges")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "start the random numbers from `N` (default the scenario's seed, else 1)")
	cmd.Flags().BoolVar(&s.SQLite, "sqlite", false, "also write files.sqlite, with a row for each file")
	cmd.Flags().Int64Var(&s.MaxEvents, "max-events", forecast.UsualMaxEvents, "refuse a run of more than `N` ingests, migrations and deletions")
	cmd.AddCommand(a.forecastInit())
	return a.jsonFlag(cmd)
}

func (a *app) runForecast(ctx context.Context, dirs []string, s forecast.Study) (err error) {
	for i, dir := range dirs {
		dirs[i] = xdg.ExpandHome(dir)
	}
	s.Scenarios, err = scenario.LoadAll(dirs)
	if err != nil {
		return err
	}
	err = a.withSet(func(set *copies.Set) error {
		for _, sc := range s.Scenarios {
			sc.Upkeep.Policy = sc.Upkeep.Or(census.UsualPolicy(set))
		}
		return nil
	})
	if err != nil {
		return err
	}
	f, err := s.Run(ctx)
	if err != nil {
		return err
	}
	warn(f.Warnings)
	reportf("The report is %s.", f.Report)
	if a.json {
		return printJSON(a.out, f.Summaries())
	}
	a.out.table("", forecast.Overview(f.Results))
	return nil
}
