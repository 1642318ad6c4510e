package main

import (
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/provenance"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox"
)

var ranksCures = []cure{
	whenType(func(e *sandbox.RanksError) string {
		return startAsJob(e, "reprise run "+e.Name)
	}),
	when(sandbox.ErrNoLauncher, "start reprise under mpirun or srun, or leave out --ranks"),
	when(sandbox.ErrNoJob, "run it without a launcher and without --ranks"),
	when(provenance.ErrJob, "`reprise show` lists the programs of each rank"),
}

func startAsJob(e *sandbox.RanksError, command string) string {
	return fmt.Sprintf("start it with `mpirun -n %d %s --ranks`, or likewise with srun; that flag gives it the network", e.Recorded, command)
}

// checkRanks refuses the flags that a job cannot have. Every rank says so, since they have not met yet.
func (f *recordFlags) checkRanks() error {
	if f.Ranks && (f.verify || f.Append || f.Pin || f.CaptureHTTP) {
		return usagef("--ranks does not go with --verify, --append, --pin or --capture-http")
	}
	return nil
}

// showJob stands in for the list of runs. Ranks that did as rank 0 did get no more than their row.
func (a *app) showJob(ctx context.Context, h held) error {
	settings, err := h.Settings(ctx, h.pkg)
	if err == nil {
		err = settings.Job.Check(h.pkg)
	}
	if err != nil {
		return err
	}
	o, job, runs := a.out, settings.Job, h.pkg.Runs
	o.linef("\nThis is a job of %s, recorded on %s under %s. To run it again, with the network",
		phrase.Count(len(runs), "rank"), phrase.Count(job.NodeCount(), "node"), job.Launcher)
	if a.bundle == nil {
		o.linef("  %s reprise run %s --ranks --check%s", job.Launch(), h.version.Name, a.archiveArgument())
	} else {
		o.linef("  %s ./BUNDLE --ranks --check", job.Launch())
	}
	const shown = 64
	rows := [][]string{{"RANK", "NODE", "ENDED", "COMMAND"}}
	for i, run := range runs[:min(len(runs), shown)] {
		rows = append(rows, []string{fmt.Sprint(i), run.Host.Hostname, run.Exit.String(), commandLine(run.Argv)})
	}
	o.linef("")
	o.table("  ", rows)
	if len(runs) > shown {
		o.linef("  and %d more; --json lists them", len(runs)-shown)
	}
	section(o, "Folders that the ranks wrote to and shared", job.Shared, func(folder string) []string { return []string{folder} })
	section(o, "Folders that each node had for itself", job.Local, func(folder string) []string { return []string{folder} })
	for i := range runs {
		if run := &runs[i]; i == 0 || hasNews(run, &runs[0]) {
			o.linef("\nRank %d", i)
			a.showRun(run)
		}
	}
	return nil
}

func hasNews(run, first *repo.Run) bool {
	return len(run.Caveats)+len(run.Peers) > 0 || !slices.Equal(run.Processes, first.Processes)
}
