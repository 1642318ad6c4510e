package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange/parrot"
	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox"
)

type recordFlags struct {
	sandbox.RecordOptions
	nameList string
	external []string
	verify   bool
}

func (a *app) record() *cobra.Command {
	var f recordFlags
	cmd := &cobra.Command{
		Use:   "record -n NAME [flags] -- CMD...",
		Short: "Run a command and keep everything it used",
		Long: prose(`
			Record runs the command as usual, follows every process it starts, and keeps
			each file they read as it was before the run, with the outputs, standard input
			and output, arguments and environment. It exits as the command did.

			Variables and files that look like credentials are left out, and listed.`),
		Example: examples(`
			reprise record -n higgs -- python3 analysis.py
			reprise record -n higgs --verify --ignore-output '*.log' -- make
			reprise record -n higgs --append -- python3 plot.py
			reprise record -n setup --capture-http -- ./download-and-build.sh
			reprise record -n skim --external /data=root://eos.example.org//data -- ./skim`),
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("give the command to record, after --")
			}
			return nil
		},
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Argv = args
			return a.runRecord(cmd.Context(), &f)
		},
	}
	flags := cmd.Flags()
	flags.SetInterspersed(false)
	nameFlag(cmd, &f.Name, "experiment")
	flags.StringVarP(&f.Description, "message", "m", "", "a description, kept with the package")
	flags.BoolVar(&f.verify, "verify", false, "run the package at once and check that it reproduces; exit 3 if not")
	flags.BoolVar(&f.Append, "append", false, "add this run to the package, to be replayed after its earlier ones")
	flags.StringArrayVar(&f.Whole, "whole", nil, "keep all of `PATH`, used or not")
	flags.BoolVar(&f.WholePackages, "whole-packages", false, "keep every file of each software package that was used, so that others can change the script")
	flags.StringArrayVar(&f.Exclude, "exclude", nil, "leave out the content of files that match `GLOB`")
	flags.StringArrayVar(&f.IgnoreOutput, "ignore-output", nil, "do not count outputs that match `GLOB` as results")
	flags.BoolVar(&f.Pin, "pin", false, "give re-runs the same random bytes, and start their clocks at this moment; keys that the run makes are then in the package")
	toleranceFlag(cmd, &f.Tolerance)
	flags.StringArrayVar(&f.external, "external", nil, "keep only hashes of the files under `PATH[=URL]`; repeat it for mirrors")
	flags.BoolVar(&f.CaptureHTTP, "capture-http", false, "keep what the command gets over HTTP and HTTPS, so that it runs again without the servers")
	flags.StringArrayVar(&f.KeepSecret, "keep-secret", nil, "keep this `VARIABLE or file` though it looks like a credential")
	flags.StringVar(&f.nameList, "name-list", "", "write the paths that were used to `FILE`, as Parrot does")
	lingerFlag(cmd, &f.Linger)
	return cmd
}

func (a *app) runRecord(ctx context.Context, f *recordFlags) error {
	if _, err := repo.ParseNewName(f.Name, "experiment"); err != nil {
		return usageError{err}
	}
	for _, spec := range f.external {
		f.External = append(f.External, parseExternal(spec))
	}
	ar, err := a.openToWrite()
	if err != nil {
		return err
	}
	stop := func() {}
	f.Notify, f.Storing = notify, func(done func() int64) { stop = progress("storing", 0, done) }
	rec, err := sandbox.Record(ctx, public(ar), f.RecordOptions)
	stop()
	if err != nil {
		return err
	}
	reportRecording(rec, f.CaptureHTTP)
	if f.nameList != "" {
		if err := a.writeNameList(ctx, rec.Name, f.nameList); err != nil {
			return err
		}
	}
	if f.verify {
		return a.verify(ctx, f, ar, rec)
	}
	v, err := ar.Find(rec.Name)
	if err != nil {
		return err
	}
	reportf("Next: reprise run %s --check%s", shortName(ar, v), a.archiveArgument())
	return status(rec.Exit.Status())
}

// parseExternal reads PATH or PATH=URL.
func parseExternal(spec string) sandbox.External {
	path, url, _ := strings.Cut(spec, "=")
	if _, err := os.Lstat(spec); err == nil {
		path, url = spec, "" // a folder such as year=2024
	}
	return sandbox.External{Path: xdg.ExpandHome(path), URL: xdg.ExpandHome(url)}
}

// check runs a new package, for --verify.
func (a *app) verify(ctx context.Context, f *recordFlags, ar *repo.Archive, rec *sandbox.Recording) error {
	result, err := sandbox.Run(ctx, public(ar), sandbox.RunOptions{Name: rec.Name, Check: true, DiscardOutputs: true,
		AllowExternal: !f.Append, AllowUnconfined: !f.Append, Linger: f.Linger, Notify: notify})
	if err != nil {
		return fmt.Errorf("the package is recorded, but could not be verified: %w", err)
	}
	reportResult(result)
	a.reportVarying(result)
	if len(result.Differences) > 0 {
		return status(exitFound)
	}
	return status(rec.Exit.Status())
}

func (a *app) writeNameList(ctx context.Context, name, path string) error {
	return a.withPackage(ctx, name, func(h held) error {
		return writeFile(path, func(w io.Writer) error { return parrot.WriteNameList(ctx, w, h.Archive, h.pkg) })
	})
}

// writeFile writes a result to path, or to standard output for "-".
func writeFile(path string, write func(io.Writer) error) error {
	if path != "-" {
		return atomicfile.Output(xdg.ExpandHome(path), write)
	}
	w := bufio.NewWriter(os.Stdout)
	return errors.Join(write(w), w.Flush())
}
