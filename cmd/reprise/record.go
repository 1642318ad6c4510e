package main

import (
	"bufio"
	"cmp"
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
		Short: "Run a command, and keep every file that it uses",
		Long: prose(`
			Record runs the command as usual, and follows every process that it starts. It
			stores the programs, libraries and data that they read as a package, together with
			the outputs, standard input and output, arguments and environment. It exits with the
			command's status, or with 125 if reprise itself fails.

			Variables and files that look like secrets are left out, and listed at the end.`),
		Example: examples(`
			reprise record -n higgs -- python3 analysis.py
			reprise record -n higgs --verify --ignore-output '*.log' -- make
			reprise record -n higgs --append -- python3 plot.py
			mpirun -n 4 reprise record -n job --ranks -- ./solver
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
	flags.StringVarP(&f.Description, "message", "m", "", "describe the package with this `TEXT`")
	flags.BoolVar(&f.verify, "verify", false, "check the new package straight away, and exit with 3 if it does not reproduce")
	flags.BoolVar(&f.Append, "append", false, "add this run to the existing package; a re-run repeats the runs in order")
	flags.StringArrayVar(&f.Whole, "whole", nil, "keep everything under `PATH`, even files that the command does not use")
	flags.BoolVar(&f.WholePackages, "whole-packages", false, "keep every file of each software package that was used, so that others can change the script")
	flags.StringArrayVar(&f.Exclude, "exclude", nil, "leave out the content of files that match `GLOB`")
	flags.StringArrayVar(&f.IgnoreOutput, "ignore-output", nil, "leave outputs that match `GLOB` out of every check")
	flags.BoolVar(&f.Pin, "pin", false, "give re-runs the same random bytes and start time; anyone with the package can then rebuild keys that the run makes")
	flags.BoolVar(&f.Ranks, "ranks", false, "under mpirun or srun, make one package of all the ranks")
	toleranceFlag(cmd, &f.Tolerance)
	flags.StringArrayVar(&f.external, "external", nil, "keep only the hashes of the files under `PATH[=URL]`; repeat the flag to add mirrors")
	flags.BoolVar(&f.CaptureHTTP, "capture-http", false, "keep the command's HTTP and HTTPS downloads, so that re-runs do not need the servers")
	flags.StringArrayVar(&f.KeepSecret, "keep-secret", nil, "keep this `VARIABLE or file` even if it looks like a secret")
	flags.StringVar(&f.nameList, "name-list", "", "write the paths that were used to `FILE`, as Parrot does")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON, and the command's own output on standard error")
	lingerFlag(cmd, &f.Linger)
	return cmd
}

func (a *app) runRecord(ctx context.Context, f *recordFlags) error {
	if _, err := repo.ParseNewName(f.Name, "experiment"); err != nil {
		return usageError{err}
	}
	if a.json && f.nameList == "-" {
		return usagef("--name-list - and --json both need standard output")
	}
	if err := f.checkRanks(); err != nil {
		return err
	}
	for _, spec := range f.external {
		f.External = append(f.External, parseExternal(spec))
	}
	ar, err := a.openToWrite()
	if err != nil {
		return err
	}
	rec, err := a.makeRecording(ctx, f, ar)
	if err != nil || rec.Rank > 0 {
		return err
	}
	if !a.json {
		reportRecording(rec, f.CaptureHTTP)
	}
	if f.nameList != "" {
		if err := a.writeNameList(ctx, rec.Name, f.nameList); err != nil {
			return err
		}
	}
	if f.verify {
		return a.verify(ctx, f, ar, rec)
	}
	if a.json {
		return cmp.Or(printJSON(a.out, recordedOf(rec, nil)), error(status(rec.Exit.Status())))
	}
	v, err := ar.Find(rec.Name)
	if err != nil {
		return err
	}
	if f.Ranks {
		reportf("Next: %s reprise run %s --ranks --check%s%s", rec.Summary.Launch, shortName(ar, v), hardwareArguments(rec.Summary), a.archiveArgument())
	} else {
		reportf("Next: reprise run %s --check%s%s", shortName(ar, v), hardwareArguments(rec.Summary), a.archiveArgument())
	}
	return status(rec.Exit.Status())
}

func (a *app) makeRecording(ctx context.Context, f *recordFlags, ar *repo.Archive) (rec *sandbox.Recording, err error) {
	stop := func() {}
	defer func() { stop() }()
	f.Notify, f.Storing = notify, func(done func() int64) { stop = progress("storing", 0, done) }
	record := func() (err error) {
		rec, err = sandbox.Record(ctx, public(ar), f.RecordOptions)
		return err
	}
	if a.json {
		err = withStdoutOnStderr(record)
	} else {
		err = record()
	}
	return rec, err
}

// parseExternal reads PATH or PATH=URL.
func parseExternal(spec string) sandbox.External {
	path, url, _ := strings.Cut(spec, "=")
	if _, err := os.Lstat(spec); err == nil {
		path, url = spec, "" // a folder such as year=2024
	}
	return sandbox.External{Path: xdg.ExpandHome(path), URL: xdg.ExpandHome(url)}
}

// verify runs a new package, for --verify.
func (a *app) verify(ctx context.Context, f *recordFlags, ar *repo.Archive, rec *sandbox.Recording) error {
	result, err := sandbox.Run(ctx, public(ar), sandbox.RunOptions{Name: rec.Name, Check: true, DiscardOutputs: true,
		X11: !f.Append && rec.Summary.Display != "", GPU: !f.Append && usedGPU(rec.Summary),
		AllowExternal: !f.Append, AllowUnconfined: !f.Append, Linger: f.Linger, Notify: notify, Problem: notifyProblem})
	if a.json {
		err = cmp.Or(err, printJSON(a.out, recordedOf(rec, result)))
	}
	if err != nil {
		return fmt.Errorf("the package is recorded, but could not be verified: %w", err)
	}
	if !a.json {
		reportResult(result)
		a.reportVarying(result)
	}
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
