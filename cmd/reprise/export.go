package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange/image"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/parrot"
	"example.org/reprise/internal/exchange/warc"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/internal/web/webcache"
)

// exported is the result of export.
type exported struct {
	Name   repo.Name      `json:"name"`
	ID     repo.Hash      `json:"id"`
	Format string         `json:"format"`
	Path   string         `json:"path"`
	Totals repo.Totals    `json:"totals"` // of the package's inputs
	Token  bool           `json:"token"`  // the audit token is in it
	Image  *image.Written `json:"image,omitempty"`
	Notes  []string       `json:"notes"`
}

// export is one export under way.
type export struct {
	held
	exported
	exportFlags
	done atomic.Int64
}

type exportFlags struct {
	root, metadataOnly string
	allow, noExternal  bool
	run                int
}

func (x *export) wrote(n int64) { x.done.Add(n) }

// exportFormat is a format, and the flags that only some take.
type exportFormat struct {
	write func(*export, context.Context) error
	flags []string
}

var exportFormats = map[string]exportFormat{
	"bagit":     {(*export).bag, nil},
	"bundle":    {(*export).bundle, nil},
	"tar":       {(*export).tar, []string{"metadata-only", "no-external"}},
	"oci":       {(*export).oci, []string{"metadata-only", "no-external", "run"}},
	"warc":      {(*export).warc, nil},
	"mountlist": {(*export).mountlist, []string{"root"}},
}

func (a *app) export() *cobra.Command {
	x := &export{exported: exported{Notes: []string{}}}
	cmd := &cobra.Command{
		Use:   "export NAME --format FORMAT -o PATH",
		Short: "Write a package as a bag, a bundle, a tar file, a container image or WARC",
		Long: prose(`
			bundle     One executable file, with reprise and the package. It needs nothing installed.
			bagit      A BagIt 1.0 bag, for a library's repository.
			tar        The root file system.
			oci        A container image, with the command, environment and working directory.
			warc       The requests that --capture-http kept, for web archives.
			mountlist  Parrot's. Unless --root is given, the files are extracted into PATH.rootfs.

			"reprise import" reads a bundle or a bag back, with the same id. A bag or an image is a
			folder, unless PATH ends in .tar, .tar.gz, .tar.zst or .zip, or is -.`),
		Example: examples(`
			reprise export higgs --format bundle -o higgs.run
			reprise export higgs --format bagit -o higgs.zip
			reprise export higgs --format oci -o higgs.oci
			reprise export higgs --format mountlist -o - --root ~/archive/experiment/higgs/rootfs`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			x.Format, x.Path = strings.ToLower(x.Format), xdg.ExpandHome(x.Path)
			if err := a.checkExport(cmd, x); err != nil {
				return err
			}
			return a.withPackage(cmd.Context(), args[0], func(h held) error { return a.runExport(cmd.Context(), h, x) })
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&x.Format, "format", "", "the `FORMAT`: "+formatNames())
	flags.StringVarP(&x.Path, "output", "o", "", "the `PATH` to write, or - for standard output")
	flags.StringVar(&x.metadataOnly, "metadata-only", "", "tar, oci: `omit` or stub the files whose content is not kept (default: omit for tar, stub for oci)")
	allowExternalFlag(cmd, &x.allow)
	flags.BoolVar(&x.noExternal, "no-external", false, "tar, oci: treat external files as metadata only, and fetch nothing")
	flags.IntVar(&x.run, "run", 1, "oci: the `NUMBER` of the run that is the image's command")
	flags.StringVar(&x.root, "root", "", "mountlist: a `DIR` that already shows the package's root file system")
	_, _ = cmd.MarkFlagRequired("format"), cmd.MarkFlagRequired("output") // they were just defined
	return a.jsonFlag(cmd)
}

func formatNames() string { return strings.Join(slices.Sorted(maps.Keys(exportFormats)), ", ") }

func (a *app) checkExport(cmd *cobra.Command, x *export) error {
	format, known := exportFormats[x.Format]
	switch {
	case !known:
		return usagef("--format %s is not known; give one of %s", x.Format, formatNames())
	case x.Path == "":
		return usagef("-o needs a path")
	case x.Path == parcel.Stdout && a.json:
		return usagef("-o - and --json both need standard output")
	case x.Path == parcel.Stdout && x.Format == "mountlist" && x.root == "":
		return usagef("-o - needs --root")
	case !slices.Contains([]string{"", "omit", "stub"}, x.metadataOnly):
		return usagef("--metadata-only is omit or stub, not %q", x.metadataOnly)
	}
	// --allow-external only permits, so it is at home with any format.
	for _, flag := range []string{"metadata-only", "no-external", "run", "root"} {
		if cmd.Flags().Changed(flag) && !slices.Contains(format.flags, flag) {
			return usagef("--%s means nothing to --format %s", flag, x.Format)
		}
	}
	return nil
}

func (a *app) runExport(ctx context.Context, h held, x *export) error {
	x.held, x.Name, x.ID, x.Totals = h, h.version.Name, h.version.ID, h.pkg.Inputs.Totals
	stop := progress("exporting", 0, x.done.Load)
	err := exportFormats[x.Format].write(x, interruptible(ctx))
	stop()
	if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.out, x.exported)
	}
	say := a.out.linef
	if x.Path == parcel.Stdout || hostfs.SameFile(x.Path, "/dev/stdout") {
		say = reportf
	}
	for _, note := range x.Notes {
		say("%s", note)
	}
	return nil
}

func (x *export) notef(format string, args ...any) {
	x.Notes = append(x.Notes, fmt.Sprintf(format, args...))
}

func (x *export) mountlist(ctx context.Context) error {
	err := parcel.WriteFile(x.Path, 0o666, func(w io.Writer) error {
		return parrot.Export(ctx, w, x.Archive, x.pkg, xdg.ExpandHome(x.root), x.Path+".rootfs")
	})
	x.notef("Wrote the mountlist of %s to %s.", x.Name, x.Path)
	return err
}

func (x *export) warc(ctx context.Context) error {
	captures, err := webcache.Load(ctx, x.Archive, x.pkg)
	if err != nil {
		return err
	}
	if captures == nil {
		return fmt.Errorf("%s holds no requests; `record --capture-http` keeps them", x.Name)
	}
	e := warc.Export{Archive: x.Archive, Version: x.version, Captures: captures, Software: "reprise " + version, Gzip: strings.HasSuffix(strings.ToLower(x.Path), ".gz")}
	return parcel.WriteFile(x.Path, 0o666, func(w io.Writer) error {
		answers, err := e.Write(ctx, parcel.Counting(w, x.wrote))
		x.notef("Wrote %s of %s, each with its answer, to %s.", phrase.Count(answers, "request"), x.Name, x.Path)
		return err
	})
}
