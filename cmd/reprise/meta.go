package main

import (
	"context"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

// metaCommand is the work of a subcommand of meta, given the arguments after NAME.
type metaCommand func(ctx context.Context, at *copies.Site, n repo.Name, args []string) error

func (a *app) meta() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "meta",
		Short: "Read and edit a package's title, creators and other metadata",
		Long: prose(`
			Metadata is a set of text fields with names of your choice. It belongs to one
			version. The fields title, creators, licence and doi travel with an export. Every
			revision is kept, and is copied to the replicas.`),
		Example: examples(`
			reprise meta set higgs title="Higgs search" doi=10.1234/abcd
			reprise meta get higgs`),
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("say get, set, edit or history") },
	}
	sub := func(use, short, example string, args cobra.PositionalArgs, run metaCommand) *cobra.Command {
		sub := a.jsonFlag(&cobra.Command{Use: use, Short: short, Example: examples(example), Args: args,
			RunE: func(cmd *cobra.Command, args []string) error {
				return a.withSet(func(set *copies.Set) error {
					v, err := set.Archive.Find(args[0])
					if err != nil {
						return err
					}
					return run(cmd.Context(), set.Here, v.Name, args[1:])
				})
			}})
		cmd.AddCommand(sub)
		return sub
	}
	sub("get NAME", "Show the metadata", "reprise meta get higgs", cobra.ExactArgs(1), a.getMeta)
	var base string
	sub("set NAME KEY=VALUE...", "Set fields, or remove them by giving an empty value", "reprise meta set higgs owner=cms embargo=", cobra.MinimumNArgs(2),
		func(ctx context.Context, at *copies.Site, n repo.Name, args []string) error {
			return a.setMeta(ctx, at, n, base, args)
		}).Flags().StringVar(&base, "if", "", "refuse unless the metadata is still at `REVISION`")
	sub("edit NAME", "Edit the metadata in $VISUAL or $EDITOR", "reprise meta edit higgs", cobra.ExactArgs(1), a.editMeta)
	sub("history NAME", "Show every revision of the metadata", "reprise meta history higgs", cobra.ExactArgs(1), a.metaHistory)
	return cmd
}

func (a *app) getMeta(ctx context.Context, at *copies.Site, n repo.Name, _ []string) error {
	r, err := meta.Get(ctx, at, n)
	if err != nil {
		return err
	}
	return a.printMeta(r)
}

func (a *app) printMeta(r *meta.Record) error {
	if len(r.Conflicts) > 0 {
		notify("this was changed at two sites at once, and the later change is shown; `reprise meta edit " + r.Name.String() + "` merges them")
	}
	switch {
	case a.json:
		return printJSON(a.out, r)
	case len(r.Fields) == 0:
		notify(r.Name.String() + " has no metadata")
	default:
		a.out.linef("%s", strings.TrimSuffix(r.Fields.Text(), "\n"))
	}
	return nil
}

func (a *app) setMeta(ctx context.Context, at *copies.Site, n repo.Name, base string, args []string) error {
	given, err := meta.ParseAssignments(args)
	if err != nil {
		return usageError{err}
	}
	r, err := meta.Put(ctx, at, n, meta.Edit{Author: userName(), Base: base, Change: given.Over})
	if err != nil {
		return err
	}
	return a.printMeta(r)
}

func (a *app) editMeta(ctx context.Context, at *copies.Site, n repo.Name, _ []string) error {
	r, err := meta.EditByHand(ctx, at, n, userName())
	if err != nil {
		return err
	}
	return a.printMeta(r)
}

func (a *app) metaHistory(ctx context.Context, at *copies.Site, n repo.Name, _ []string) error {
	history, err := meta.History(ctx, at, n)
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.out, history)
	}
	for _, r := range history {
		a.out.table("", [][]string{{strconv.Itoa(r.Number), r.ID, date(r.Time), r.Author}})
		for line := range strings.Lines(r.Fields.Text()) {
			a.out.linef("  %s", strings.TrimSuffix(line, "\n"))
		}
	}
	return nil
}
