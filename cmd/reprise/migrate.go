package main

import (
	"context"
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/migrate"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

type migrateFlags struct {
	guestFlags
	name    string
	formats []string
	jobs    int
	slurm   slurmFlags
}

func (a *app) migrate() *cobra.Command {
	var f migrateFlags
	cmd := &cobra.Command{
		Use:   "migrate -n NAME WORKFLOW FILE...|DIR|PACKAGE",
		Short: "Convert many files by replaying one workflow on each",
		Long: prose(`
			Migrate starts a fresh emulated machine for each file and replays WORKFLOW on it.
			The files that the guest writes become the package NAME. Source files that are not
			in the archive yet are first stored as NAME.source.

			It exits with 3 if some files failed. Run the same command again to retry only
			those.`),
		Example: examples(`
			reprise migrate -n letters-ps print.toml letters/
			reprise migrate -n letters-ps print.toml data/letters --format .sam --slurm`),
		Args:                  cobra.MinimumNArgs(2),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			if f.jobs < 1 {
				return usagef("--jobs is at least 1")
			}
			m, err := a.planMigration(args[0], &f)
			if err != nil {
				return err
			}
			return a.runMigrate(interruptible(cmd.Context()), m, args[1:], &f)
		},
	}
	nameFlag(cmd, &f.name, "migration")
	f.define(cmd)
	cmd.Flags().StringArrayVar(&f.formats, "format", nil, "convert only files of this `KIND`: a PUID, a MIME type, a family or an .extension")
	cmd.Flags().IntVarP(&f.jobs, "jobs", "j", runtime.NumCPU(), "run `N` machines at a time")
	f.slurm.define(cmd)
	return a.jsonFlag(cmd)
}

// planMigration checks all that can be checked before anything is stored.
func (a *app) planMigration(file string, f *migrateFlags) (m *migrate.Migration, err error) {
	m = &migrate.Migration{Notify: notify, Done: reportItem}
	m.Name, err = repo.ParseNewName(f.name, "migration")
	if err != nil {
		return nil, usageError{err}
	}
	m.Params, err = f.parameters()
	if err != nil {
		return nil, err
	}
	m.Workflow, err = workflow.Open(file)
	if err != nil {
		return nil, err
	}
	if _, err := m.Workflow.Values(m.Params, ""); err != nil {
		return nil, usageError{err}
	}
	m.Identifier, err = f.signatures.load()
	if err != nil {
		return nil, err
	}
	m.Archive, err = a.openToWrite()
	return m, err
}

func (a *app) runMigrate(ctx context.Context, m *migrate.Migration, sources []string, f *migrateFlags) error {
	r := migrate.Request{Sources: sources, Formats: f.formats, ViewPath: f.ViewPath, WorkDir: xdg.Cache()}
	if f.slurm.on {
		r.WorkDir = xdg.ExpandHome(f.slurm.dir)
	}
	pending, err := m.Begin(ctx, r)
	if err != nil {
		return err
	}
	reportf("Migrating %s of %s with %s; %d done before.", phrase.Count(pending, "file"), m.Source.Name, m.Path, len(m.Record.Items)-pending)
	if f.slurm.on {
		err = m.Spread(ctx, f.slurm.array("migrate"))
	} else {
		err = m.Run(ctx, f.jobs)
	}
	if err != nil {
		dir, _ := outputFolder("", "viewpath")
		err = failed(interrupted(err), dir)
	} else {
		err = a.keepMigration(ctx, m)
	}
	m.Close(err == nil)
	return err
}

func reportItem(i *migrate.Item) {
	if i.Error == "" {
		reportf("  %s: %s in %s", oneLine(string(i.Path)), phrase.Count(len(i.Outputs), "file"), seconds(i.Seconds))
		return
	}
	reportf("  %s failed: %s", oneLine(string(i.Path)), oneLine(i.Error))
	if dir := i.Pictures(); dir != "" {
		reportf("    its pictures are in %s", dir)
	}
}

type migrated struct {
	written
	migrate.Record
}

func (a *app) keepMigration(ctx context.Context, m *migrate.Migration) error {
	failures, total := m.Record.Failed(), len(m.Record.Items)
	if failures == total {
		notify("no file was converted, so no result is kept")
		return status(exitFound)
	}
	r, err := commit(m.Archive, m.Name, "storing", 0, func(w *repo.Writer) (*repo.Package, error) { return m.Package(ctx, w) })
	if err != nil {
		return err
	}
	if a.json {
		err = printJSON(a.out, migrated{r, m.Record})
	} else {
		a.reportWritten(r)
	}
	if err == nil && failures > 0 {
		notify(fmt.Sprintf("%d of %d failed; the same command tries those again", failures, total))
		return status(exitFound)
	}
	return err
}
