package main

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/repo"
)

// imported is the result of import.
type imported struct {
	written
	Kind     string   `json:"kind"`
	Token    *proven  `json:"token"`
	Warnings []string `json:"warnings"`
}

func (a *app) importPackage() *cobra.Command {
	var name string
	var maxSize byteSize
	var o exchange.ImportOptions
	cmd := &cobra.Command{
		Use:   "import PATH [-n NAME]",
		Short: "Store a bundle, bag, crate, container image, or ReproZip or Parrot package",
		Long: prose(`
			Import stores PATH in the archive as a package. It recognises the format from the
			content, and verifies all of it before it writes anything. It runs nothing that PATH
			holds.

			A package that reprise exported keeps its id, and also its name unless you give -n.
			Any other package is named after PATH.`),
		Example: examples(`
			reprise import higgs.run
			reprise import deposit.zip -n calibration
			reprise import tools.sif -n software/tools
			reprise import experiment.rpz && reprise run experiment`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var n repo.Name
			if cmd.Flags().Changed("name") {
				n, err = repo.ParseNewName(name, "data")
				if err != nil {
					return usageError{err}
				}
			}
			o.MaxSize = int64(maxSize)
			return a.runImport(cmd.Context(), xdg.ExpandHome(args[0]), n, o)
		},
	}
	cmd.Flags().StringVarP(&name, "name", "n", "", "name the package `NAME` or COLLECTION/NAME; the default collection is data")
	cmd.Flags().BoolVar(&o.Plain, "plain", false, "take the files of a bag or crate as they are, even if reprise exported it")
	cmd.Flags().StringVar(&o.Image, "image", "", "if PATH holds several container images, take the one with this `TAG`")
	maxSizeFlag(cmd, &maxSize)
	return a.jsonFlag(cmd)
}

func (a *app) runImport(ctx context.Context, path string, name repo.Name, o exchange.ImportOptions) error {
	var checked atomic.Int64
	o.Read = func(n int64) { checked.Add(n) }
	stop := progress("checking", 0, checked.Load)
	in, err := exchange.Open(ctx, path, o)
	stop()
	if err != nil {
		return err
	}
	defer in.Close()
	ar, err := a.openToWrite()
	if err != nil {
		return err
	}
	if name.Name == "" {
		name, err = in.OwnName(ar)
		if errors.Is(err, exchange.ErrNoName) {
			return usagef("no name can be made of %s: give one with -n", path)
		} else if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	w, err := audit.Signing(ar, func(text string) { in.Warnings = append(in.Warnings, text) }).NewWriter()
	if err != nil {
		return err
	}
	defer w.Close()
	stop = progress("storing", 0, w.Done)
	v, err := in.Keep(ctx, ar, w, name)
	stop()
	if err != nil {
		return err
	}
	r := imported{written: written{Name: v.Name, ID: v.ID, Added: w.Added()}, Kind: in.Format, Warnings: append([]string{}, in.Warnings...)}
	if in.Token != nil {
		r.Token = new(provenOf(in.Proven))
	}
	return a.reportImport(ctx, ar, v, &r)
}

func (a *app) reportImport(ctx context.Context, ar *repo.Archive, v repo.Version, r *imported) error {
	p, err := ar.Load(ctx, v.ID)
	if err != nil {
		return err
	}
	r.Totals = p.Inputs.Totals
	if a.json {
		return printJSON(a.out, r)
	}
	for _, text := range r.Warnings {
		notify("warning: " + oneLine(text))
	}
	a.reportWritten(r.written)
	if r.Totals.MetadataOnly.Files > 0 {
		a.out.linef("Metadata only: %s.", r.Totals.MetadataOnly.AsFiles())
	}
	if r.Totals.External.Files > 0 {
		a.out.linef("External, kept as hashes only: %s.", r.Totals.External.AsFiles())
	}
	if t := r.Token; t != nil {
		a.out.linef("Its audit token is valid: logged as %s on %s, and signed by %s.", t.Name, date(t.Logged), signer(t.Key, t.Own))
	}
	if len(p.Runs) > 0 {
		command := ""
		if len(p.Runs[0].Argv) == 0 {
			command = " -- COMMAND"
		}
		a.out.linef("Next: reprise run %s%s%s", shortName(ar, v), a.archiveArgument(), command)
	}
	return nil
}
