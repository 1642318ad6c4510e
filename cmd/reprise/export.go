package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
)

func (a *app) export() *cobra.Command {
	var format string
	e := exchange.Export{Release: version, Warn: warning}
	cmd := &cobra.Command{
		Use:   "export NAME --format FORMAT -o PATH",
		Short: "Write a package as a bundle, bag, crate, container image or another format",
		Long: "Export writes a package to PATH in one of these formats:\n\n" + formatSummaries() + "\n" + prose(`
			"reprise import" turns a bundle, a bag or a crate back into the same package.
			A bag, a crate or an image is written as a folder, unless PATH is - or ends in
			.tar, .tar.gz, .tar.zst or .zip. For a mountlist, export also extracts the files
			into PATH.rootfs, unless you give --root.`),
		Example: examples(`
			reprise export higgs --format bundle -o higgs.run
			reprise export higgs --format bagit -o higgs.zip
			reprise export higgs --format rocrate -o higgs.crate.zip
			reprise export higgs --format oci -o higgs.oci
			reprise export higgs --format mountlist -o - --root ~/archive/experiment/higgs/rootfs`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			e.Path, e.Root = xdg.ExpandHome(e.Path), xdg.ExpandHome(e.Root)
			f := exchange.ExportNamed(format)
			if f == nil {
				return usagef("--format %s is not known; give one of %s", format, formatNames())
			}
			if err := a.checkExport(cmd, f, &e); err != nil {
				return err
			}
			return a.withPackage(cmd.Context(), args[0], func(h held) error {
				e.Archive, e.Version, e.Package, e.Bundle = h.Archive, h.version, h.pkg, a.bundle
				return a.runExport(interruptible(cmd.Context()), f, e)
			})
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&format, "format", "", "write this `FORMAT`: "+formatNames())
	flags.StringVarP(&e.Path, "output", "o", "", "write to `PATH`, or to standard output if it is -")
	flags.StringVar(&e.MetadataOnly, "metadata-only", "", "for tar and oci, `omit` metadata-only files or write a stub for each (default omit for tar, stub for oci)")
	allowExternalFlag(cmd, &e.AllowExternal)
	flags.BoolVar(&e.NoExternal, "no-external", false, "for tar and oci, fetch nothing, and treat external files as metadata-only")
	flags.IntVar(&e.Run, "run", 1, "for oci, take the image's command from the run with this `NUMBER`")
	flags.StringVar(&e.Root, "root", "", "for mountlist, refer to the package's files in `DIR` instead of extracting them")
	_, _ = cmd.MarkFlagRequired("format"), cmd.MarkFlagRequired("output") // they were just defined
	return a.jsonFlag(cmd)
}

func formatSummaries() string {
	var text strings.Builder
	for _, f := range exchange.Exports() {
		fmt.Fprintf(&text, "%-10s %s\n", f.Name, f.Summary)
	}
	return text.String()
}

func formatNames() string {
	var names []string
	for _, f := range exchange.Exports() {
		names = append(names, f.Name)
	}
	slices.Sort(names)
	return strings.Join(names, ", ")
}

func (a *app) checkExport(cmd *cobra.Command, f *exchange.Format, e *exchange.Export) error {
	switch {
	case e.Path == "":
		return usagef("-o needs a path")
	case e.Path == parcel.Stdout && a.json:
		return usagef("-o - and --json both need standard output")
	case e.Path == parcel.Stdout && slices.Contains(f.Takes, exchange.Root) && e.Root == "":
		return usagef("-o - needs --root")
	case !slices.Contains([]string{"", exchange.Omit, exchange.Stub}, e.MetadataOnly):
		return usagef("--metadata-only is omit or stub, not %q", e.MetadataOnly)
	}
	// Each option has the flag of its name. --allow-external only permits, so it is at home with any format.
	for _, option := range exchange.Options {
		if cmd.Flags().Changed(string(option)) && !slices.Contains(f.Takes, option) {
			return usagef("--%s means nothing to --format %s", option, f.Name)
		}
	}
	return nil
}

// exported is the result of export.
type exported struct {
	*exchange.Exported
	Notes []string `json:"notes"`
}

var exportHints = map[exchange.Option]string{
	exchange.MetadataOnly: "--metadata-only stub keeps them in place.",
	exchange.RunNumber:    "--run chooses another.",
}

func (a *app) runExport(ctx context.Context, f *exchange.Format, e exchange.Export) error {
	var done atomic.Int64
	e.Wrote = func(n int64) { done.Add(n) }
	stop := progress("exporting", 0, done.Load)
	r, err := f.Export(ctx, e)
	stop()
	if _, ok := errors.AsType[*exchange.ExternalError](err); ok {
		return errors.New(withCure(err) + "; or --no-external to go without them")
	}
	if errors.Is(err, exchange.ErrNoSuchRun) {
		return usagef("--run %d: %w", e.Run, err)
	}
	if err != nil {
		return err
	}
	return a.printExported(r)
}

func (a *app) printExported(r *exchange.Exported) error {
	notes := make([]string, len(r.Notes))
	for i, note := range r.Notes {
		notes[i] = note.Text
		if hint := exportHints[note.Option]; hint != "" {
			notes[i] = strings.TrimSuffix(note.Text, ".") + "; " + hint
		}
	}
	if a.json {
		return printJSON(a.out, exported{r, notes})
	}
	say := a.out.linef
	if r.Path == parcel.Stdout || hostfs.SameFile(r.Path, "/dev/stdout") {
		say = reportf
	}
	for _, note := range notes {
		say("%s", note)
	}
	return nil
}
