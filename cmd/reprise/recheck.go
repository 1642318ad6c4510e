package main

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/service/recheck"
)

type recheckFlags struct {
	recheck.Choice
	memory                                             byteSize
	slurm                                              slurmFlags
	history, noHistory, allowExternal, allowUnconfined bool
}

func (a *app) recheck() *cobra.Command {
	var f recheckFlags
	cmd := &cobra.Command{
		Use:   "recheck [NAME...]",
		Short: "Check that packages still reproduce, and store the verdicts",
		Long: prose(`
			Recheck does "reprise run --check" for each NAME, and stores the verdict in the
			archive. Without NAME it checks every version that has a command. Each check gets
			the time and memory that its storage class allows. It exits with 3 unless all of
			them reproduce.`),
		Example: examples(`
			reprise recheck higgs
			reprise recheck --due --slurm --sbatch=--partition=short
			reprise recheck higgs --history`),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Names, f.Limits.Memory = args, int64(f.memory)
			if f.Limits.Time < 0 {
				return usagef("--time cannot be negative")
			}
			return a.withSet(func(set *copies.Set) error { return a.runRecheck(interruptible(cmd.Context()), set, &f) })
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.Due, "due", false, "check only the versions whose scheduled recheck is due")
	flags.DurationVar(&f.Limits.Time, "time", 0, "end a run that takes longer than this (default the class's recheck_time, or 1h)")
	flags.Var(&f.memory, "memory", "end a run that uses more memory than `SIZE` (default the class's recheck_memory, or 4GiB)")
	flags.BoolVar(&f.history, "history", false, "run nothing, and list the earlier verdicts")
	flags.BoolVar(&f.noHistory, "no-history", false, "print the verdicts without keeping them")
	f.slurm.define(cmd)
	allowExternalFlag(cmd, &f.allowExternal)
	allowUnconfinedFlag(cmd, &f.allowUnconfined)
	return a.jsonFlag(cmd)
}

func (a *app) runRecheck(ctx context.Context, set *copies.Set, f *recheckFlags) error {
	tasks, err := f.Tasks(ctx, set)
	if err != nil {
		return err
	}
	if f.history {
		return a.printRechecks(ctx, set, tasks)
	}
	verdicts := []recheck.Verdict{}
	each := func(v recheck.Verdict) {
		verdicts = append(verdicts, v)
		if !f.noHistory {
			if err := recheck.Keep(ctx, set, v); err != nil {
				notify("warning: " + err.Error())
			}
		}
		if !a.json {
			a.printVerdict(v)
			_ = a.out.Flush() // it keeps the error
		}
	}
	runner := recheck.Runner{Archive: set.Archive, AllowExternal: f.allowExternal, AllowUnconfined: f.allowUnconfined}
	switch {
	case len(tasks) == 0 && f.Due:
		notify("no recheck is due; to schedule them, set recheck in config.toml")
	case len(tasks) == 0:
		notify("no package has a recorded command")
	case f.slurm.on:
		err = runner.Spread(ctx, f.slurm.array("recheck"), tasks, each)
	default:
		err = runner.RunAll(ctx, tasks, each)
	}
	if a.json {
		err = cmp.Or(err, printJSON(a.out, verdicts))
	}
	if err == nil && slices.ContainsFunc(verdicts, func(v recheck.Verdict) bool { return v.Outcome != recheck.Reproduced }) {
		return status(exitFound)
	}
	return interrupted(err)
}

func (a *app) printVerdict(v recheck.Verdict) {
	a.out.linef("%s: %s, on %s in %s.", v.Name, v.Outcome, oneLine(v.Host), seconds(v.Seconds))
	if v.Detail != "" {
		a.out.linef("  %s", oneLine(v.Detail))
	}
}

func (a *app) printRechecks(ctx context.Context, set *copies.Set, tasks []recheck.Task) error {
	all, err := recheck.Histories(ctx, set.Here, tasks)
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.out, all)
	}
	a.out.table("", verdictRows(all))
	return nil
}

func verdictRows(verdicts []recheck.Verdict) [][]string {
	rows := [][]string{{"RECHECKED", "WHEN", "VERDICT", "TOOK", "HOST", "KERNEL"}}
	for _, v := range verdicts {
		rows = append(rows, []string{v.Name.String(), date(v.Time), string(v.Outcome), seconds(v.Seconds), v.Host, v.Kernel})
	}
	return rows
}
