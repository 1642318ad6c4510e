package main

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox"
)

type runFlags struct {
	sandbox.RunOptions
	mapFlags
	engine string
}

func (a *app) run() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run NAME [flags] [-- CMD...]",
		Short: "Run a package again, in a sandbox",
		Long: prose(`
			Run repeats the recorded commands on the package's own files. The program sees
			nothing else of this machine, and has no network, unless a flag grants it.
			Files that it writes go to -o. It exits as the program did; with --check it
			exits 0 if the results are the recorded ones and 3 if they are not.`),
		Example: examples(`
			reprise run higgs --check
			reprise run higgs -o results -M /home/me/data=./my-data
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
	flags.StringVarP(&f.OutputDir, "output", "o", "", "put the files that the program writes in `DIR` (default a new ./NAME.out)")
	flags.BoolVar(&f.DiscardOutputs, "discard", false, "keep none of the files that the program writes")
	cmd.MarkFlagsMutuallyExclusive("output", "discard")
	f.define(cmd)
	flags.StringArrayVarP(&f.Env, "env", "e", nil, "set `VAR=VALUE`; VAR alone passes on this shell's value")
	flags.StringVar(&f.engine, "engine", "", "`fuse` or tree (default fuse where it works)")
	flags.BoolVar(&f.Network, "net", false, "give the program this machine's network and resolver")
	allowExternalFlag(cmd, &f.AllowExternal)
	flags.StringArrayVar(&f.IgnoreOutput, "ignore-output", nil, "with --check, do not compare outputs that match `GLOB`")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON, and the program's output on standard error")
	lingerFlag(cmd, &f.Linger)
	return cmd
}

func (a *app) runRun(ctx context.Context, f *runFlags) (err error) {
	f.Engine = sandbox.Engine(f.engine)
	if err := f.Engine.Check(); err != nil {
		return usageError{err}
	}
	if f.Check && len(f.Command) > 0 {
		return usagef("--check compares the recorded commands, so it takes no other command")
	}
	for i, variable := range f.Env {
		if value, set := os.LookupEnv(variable); set {
			f.Env[i] += "=" + value
		} else if strings.Index(variable, "=") < 1 {
			return usagef("-e %s: give VAR=VALUE, or the name of a variable that is set", variable)
		}
	}
	f.Map, err = f.load()
	if err != nil {
		return err
	}
	ar, err := a.open()
	if err != nil {
		return err
	}
	f.Stdin, f.Stdout, f.Stderr, f.Notify, f.OutputDir = os.Stdin, os.Stdout, os.Stderr, notify, xdg.ExpandHome(f.OutputDir)
	if a.json {
		f.Stdout = os.Stderr
	}
	result, err := sandbox.Run(ctx, public(ar), f.RunOptions)
	if err != nil {
		return err
	}
	if !a.json {
		reportResult(result, f.Check)
	} else if err := printJSON(a.out, result); err != nil {
		return err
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

func reportResult(r *sandbox.Result, checked bool) {
	const shown = 50
	if r.OutputDir != "" {
		reportf("Wrote %s to %s.", phrase.Count(r.Outputs, "output file"), r.OutputDir)
	}
	switch {
	case len(r.Differences) > 0:
		reportf("%s did not reproduce: %s.", r.Name, phrase.Count(len(r.Differences), "difference"))
	case r.StatusOnly:
		reportf("%s gave the recorded exit status. It holds no other results to compare.", r.Name)
	case checked:
		reportf("%s reproduced: the same exit status, standard output and %s.", r.Name, phrase.Count(r.Compared, "output file"))
	}
	for _, d := range r.Differences[:min(len(r.Differences), shown)] {
		reportf("  %s %s", oneLine(string(d.Subject)), d.Problem)
		for line := range strings.Lines(d.Diff) {
			reportf("    %s", strings.TrimSuffix(line, "\n"))
		}
	}
	if len(r.Differences) > shown {
		reportf("  and %d more; --json lists them", len(r.Differences)-shown)
	}
	for _, hint := range r.Hints {
		reportf("Hint: %s.", oneLine(hint))
	}
}
