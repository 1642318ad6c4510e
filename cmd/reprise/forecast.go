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
		Short: "Estimate the storage and computing that a migration policy will need",
		Long: prose(`
			Forecast simulates how an archive grows and how its files are migrated. Each
			CONFIG_DIR describes one scenario, in *.ini files. Each folder under its scenarios/
			describes a variant of that scenario.

			The results go to DIR: report.html for all scenarios, and years.csv for the first.
			The table of each other scenario goes into a folder with its name.`),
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
	cmd.Flags().StringVarP(&s.Dir, "output", "o", "", "write into `DIR`, replacing an earlier forecast (default a new folder, named by the setting output_dir)")
	cmd.Flags().IntVar(&s.Runs, "runs", 1, "simulate `N` times, to show the range of outcomes")
	cmd.Flags().Uint64Var(&seed, "seed", 0, "seed the random numbers with `N` (default the scenario's seed, else 1)")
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
