package main

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) extract() *cobra.Command {
	var outputs, allow bool
	cmd := &cobra.Command{
		Use:   "extract NAME DIR",
		Short: "Write a package's root file system into a folder",
		Long: prose(`
			Extract writes the package's files at the top of DIR, which must be new or empty.
			Files that are metadata only are left out, devices are not made, and setuid
			bits are dropped.`),
		Example: examples(`
			reprise extract higgs ./rootfs
			reprise extract higgs ./results --outputs`),
		Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withPackage(cmd.Context(), args[0], func(h held) error {
				return a.runExtract(cmd.Context(), h, args[1], outputs, allow)
			})
		},
	}
	outputsFlag(cmd, &outputs)
	allowExternalFlag(cmd, &allow)
	return a.jsonFlag(cmd)
}

func (a *app) runExtract(ctx context.Context, h held, dir string, outputs, allow bool) error {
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
	var done atomic.Int64
	stop := progress("extracting", tree.Totals.Stored.Bytes+tree.Totals.External.Bytes, done.Load)
	x, err := ar.Extract(ctx, &tree.Root, dir, repo.ExtractOptions{Progress: func(n int64) { done.Add(n) }})
	stop()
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
	return nil
}
