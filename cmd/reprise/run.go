package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/sandbox"
)

type runFlags struct {
	sandbox.RunOptions
	mapFlags
	engine, report string
}

func (a *app) run() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run NAME [flags] [-- CMD...]",
		Short: "Run a package again, in a sandbox",
		Long: prose(`
			Run repeats the recorded commands on the package's own files. The program sees
			none of your files and has no network, unless a flag allows that. The files that
			it writes go to a new folder, or to the one that you give with -o.

			It exits with the program's status. With --check it exits with 0 if the results
			equal the recorded ones, apart from embedded dates and ids, and with 3 if not.`),
		Example: examples(`
			reprise run higgs --check
			reprise run higgs --check --tolerance 1e-9 --report higgs.html
			reprise run higgs -o results -M /home/me/data=./my-data
			reprise run higgs --edited ./work
			mpirun -n 4 reprise run job --ranks --check
			reprise run higgs -- python3 analysis.py --bins 50`),
		Args: func(cmd *cobra.Command, args []string) error {
			if dash := cmd.ArgsLenAtDash(); dash != 1 && (dash != -1 || len(args) != 1) {
				return errors.New("give one package; another command goes after --")
			}
			return nil
		},
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Name, f.Command = args[0], args[1:]
			return a.runRun(cmd.Context(), &f)
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&f.Check, "check", false, "compare exit status, standard output and output files with the recording")
	flags.BoolVar(&f.Exact, "exact", false, "with --check, accept only identical bytes")
	toleranceFlag(cmd, &f.Tolerance)
	flags.StringVar(&f.report, "report", "", "with --check, show the differences in the web page `FILE.html`")
	flags.StringVarP(&f.OutputDir, "output", "o", "", "put the files that the program writes in `DIR` (default a new ./NAME.out)")
	flags.BoolVar(&f.DiscardOutputs, "discard", false, "keep none of the files that the program writes")
	cmd.MarkFlagsMutuallyExclusive("output", "discard")
	flags.StringVar(&f.Edited, "edited", "", "use the files that you have changed or added in `DIR`, which extract --own made")
	flags.BoolVar(&f.AllCores, "all-cores", false, "let the program use more cores than it was recorded with")
	flags.BoolVar(&f.Emulate, "emulate", false, "run it through QEMU, with the recorded CPU's features; another architecture is always emulated")
	f.define(cmd)
	flags.StringArrayVarP(&f.Env, "env", "e", nil, "set `VAR=VALUE`; VAR alone passes on this shell's value")
	flags.StringVar(&f.engine, "engine", "", "`fuse`, tree or redirect (default the fastest that works here and is exact for the package)")
	flags.BoolVar(&f.NoCache, "no-cache", false, "with the fuse engine, read every file from the archive, and keep no copy for later runs")
	flags.BoolVar(&f.Network, "net", false, "give the program this machine's network and resolver")
	hardwareFlags(cmd, &f.X11, &f.GPU, &f.Devices)
	flags.BoolVar(&f.Ranks, "ranks", false, "under mpirun or srun, run this rank of a recorded job; it gets the network and the launcher's sockets")
	allowExternalFlag(cmd, &f.AllowExternal)
	allowUnconfinedFlag(cmd, &f.AllowUnconfined)
	flags.StringArrayVar(&f.IgnoreOutput, "ignore-output", nil, "with --check, do not compare outputs that match `GLOB`")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON, and the program's output on standard error")
	lingerFlag(cmd, &f.Linger)
	return cmd
}

// checkFlags refuses at once what would otherwise show only after a long run.
func (f *runFlags) checkFlags() error {
	switch {
	case f.Check && len(f.Command) > 0:
		return usagef("--check compares the recorded commands, so it takes no other command")
	case !f.Check && (f.Exact || f.Tolerance != nil || f.report != ""):
		return usagef("--exact, --tolerance and --report belong to a check; add --check")
	case f.report == "":
		return nil
	}
	f.report = xdg.ExpandHome(f.report)
	info, err := os.Stat(f.report)
	if err != nil {
		err = hostfs.CheckWritable(filepath.Dir(f.report))
	} else if info.IsDir() {
		err = syscall.EISDIR
	}
	if err != nil {
		return fmt.Errorf("--report %s: %w", f.report, err)
	}
	return nil
}

// passOnVariables gives each bare name this shell's value.
func passOnVariables(env []string) error {
	for i, variable := range env {
		if value, set := os.LookupEnv(variable); set {
			env[i] += "=" + value
		} else if strings.Index(variable, "=") < 1 {
			return usagef("-e %s: give VAR=VALUE, or the name of a variable that is set", variable)
		}
	}
	return nil
}

func (a *app) runRun(ctx context.Context, f *runFlags) (err error) {
	f.Engine = sandbox.Engine(f.engine)
	if err := f.Engine.Check(); err != nil {
		return usageError{err}
	}
	if err := f.checkFlags(); err != nil {
		return err
	}
	if err := passOnVariables(f.Env); err != nil {
		return err
	}
	f.Edited = xdg.ExpandHome(f.Edited)
	f.Map, err = f.load()
	if err != nil {
		return err
	}
	ar, err := a.open()
	if err != nil {
		return err
	}
	f.Stdin, f.Stdout, f.Stderr, f.Notify, f.OutputDir = os.Stdin, os.Stdout, os.Stderr, notify, xdg.ExpandHome(f.OutputDir)
	f.Problem = notifyProblem
	if a.json {
		f.Stdout = os.Stderr
	}
	var page bytes.Buffer
	if f.report != "" {
		f.Report = &page
	}
	result, err := sandbox.Run(ctx, public(ar), f.RunOptions)
	if err != nil || result.Rank > 0 {
		return err
	}
	if !a.json {
		reportResult(result)
	} else if err := printJSON(a.out, result); err != nil {
		return err
	}
	if f.report != "" {
		if err := atomicfile.Output(f.report, parcel.CopyOf(&page)); err != nil {
			return err
		}
	}
	switch {
	case !f.Check:
		return status(result.Exit.Status())
	case len(result.Differences) > 0:
		return status(exitFound)
	default:
		return nil
	}
}
