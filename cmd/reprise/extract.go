package main

import (
	"context"
	"fmt"
	"os"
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
		Short: "Copy a package's files into a folder",
		Long: prose(`
			Extract copies the package's files into DIR, which must be new or empty. It leaves
			out metadata-only files and devices, and drops setuid bits. It leaves out a trimmed
			file too, and then exits with status 1.

			With --own it copies only the author's scripts and data, as they were in the working
			directory. You can edit them, and then use them with "reprise run --edited".`),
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
	cmd.Flags().BoolVar(&own, "own", false, "copy only the author's own scripts and data")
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
	}{{x.MetadataOnly, "Metadata only, and left out"}, {x.Trimmed, "Trimmed, and left out"}, {x.Devices, "Devices left out"}, {x.Setuid, "Setuid or setgid bit dropped"}, {x.Xattrs, "Extended attributes not set"}} {
		if left.n > 0 {
			a.out.linef("%s: %s.", left.what, phrase.Count(left.n, "file"))
		}
	}
	if own {
		run := []string{"reprise", "run", h.version.Name.String()}
		if a.bundle != nil {
			run = []string{os.Args[0]} // its reader may have no reprise
		}
		a.out.linef("Edit them, and then run: %s%s", commandLine(append(run, "--edited", dir)), a.archiveArgument())
	}
	return nil
}

func extractTree(ctx context.Context, ar *repo.Archive, tree *repo.Tree, dir string) (repo.Extracted, error) {
	var done atomic.Int64
	defer progress("extracting", tree.Totals.Stored.Bytes+tree.Totals.External.Bytes, done.Load)()
	return ar.Extract(ctx, &tree.Root, dir, repo.ExtractOptions{Progress: func(n int64) { done.Add(n) }})
}
