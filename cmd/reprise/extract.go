package main

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/authored"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) extract() *cobra.Command {
	var outputs, own, allow bool
	cmd := &cobra.Command{
		Use:   "extract NAME DIR",
		Short: "Write a package's root file system into a folder",
		Long: prose(`
			Extract writes the package's files at the top of DIR, which must be new or empty.
			Files that are metadata only are left out, devices are not made, and setuid
			bits are dropped.

			With --own it writes only the author's scripts and data, as they were in the
			working directory. Change them, and give the folder to run --edited.`),
		Example: examples(`
			reprise extract higgs ./rootfs
			reprise extract higgs ./work --own
			reprise extract higgs ./results --outputs`),
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withPackage(cmd.Context(), args[0], func(h held) error {
				return a.runExtract(cmd.Context(), h, args[1], outputs, own, allow)
			})
		},
	}
	outputsFlag(cmd, &outputs)
	cmd.Flags().BoolVar(&own, "own", false, "only the author's own files, without the system's")
	cmd.MarkFlagsMutuallyExclusive("outputs", "own")
	allowExternalFlag(cmd, &allow)
	return a.jsonFlag(cmd)
}

func (a *app) runExtract(ctx context.Context, h held, dir string, outputs, own, allow bool) error {
	tree, err := h.tree(outputs)
	if err != nil {
		return err
	}
	if err := hostfs.CheckEmpty(dir); err != nil {
		return fmt.Errorf("%w; give a new folder", err)
	}
	ar, release, err := h.ViewFor(ctx, h.version, h.pkg, allow || outputs)
	if err != nil {
		return err
	}
	defer release()
	if outputs {
		ar = h.Archive // outputs are never external
	}
	var x repo.Extracted
	if own {
		x, err = authored.Extract(ctx, ar, h.pkg, dir)
	} else {
		x, err = extractTree(ctx, ar, tree, dir)
	}
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.out, x)
	}
	a.out.linef("Wrote %s to %s.", x.Written.AsFiles(), dir)
	for _, left := range []struct {
		n    int64
		what string
	}{{x.MetadataOnly, "Metadata only, and left out"}, {x.Devices, "Devices left out"}, {x.Setuid, "Setuid or setgid bit dropped"}, {x.Xattrs, "Extended attributes not set"}} {
		if left.n > 0 {
			a.out.linef("%s: %s.", left.what, phrase.Count(left.n, "file"))
		}
	}
	if own {
		a.out.linef("Next: change them, then reprise run %s --edited %s%s", h.version.Name, phrase.Command([]string{dir}), a.archiveArgument())
	}
	return nil
}

func extractTree(ctx context.Context, ar *repo.Archive, tree *repo.Tree, dir string) (repo.Extracted, error) {
	var done atomic.Int64
	defer progress("extracting", tree.Totals.Stored.Bytes+tree.Totals.External.Bytes, done.Load)()
	return ar.Extract(ctx, &tree.Root, dir, repo.ExtractOptions{Progress: func(n int64) { done.Add(n) }})
}
