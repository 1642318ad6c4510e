package main

import (
	"context"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/sandbox"
)

type trimFlags struct {
	sandbox.TrimOptions
	mapFlags
}

func (a *app) trim() *cobra.Command {
	f := trimFlags{TrimOptions: sandbox.TrimOptions{MinSize: sandbox.DefaultTrimSize}}
	cmd := &cobra.Command{
		Use:   "trim NAME [flags]",
		Short: "Keep only the parts of large files that a package's runs read",
		Long: prose(`
			Trim runs the package to see which chunks of its large files are read, and runs
			it again with only those. If both runs reproduce, it keeps that as the next
			version; if not, it exits 3. Any other part of such a file then gives an I/O
			error. Programs, libraries and files that the run writes stay whole.

			The space is freed once you remove the whole version and run gc. Trimming needs
			the fuse engine, and so does running a trimmed package.`),
		Example: examples(`
			reprise trim higgs
			reprise trim higgs --dry-run
			reprise trim higgs --keep calibration.db --min-size 1GiB`),
		Args:                  cobra.ExactArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Name = args[0]
			return a.runTrim(cmd.Context(), &f)
		},
	}
	flags := cmd.Flags()
	flags.StringArrayVar(&f.Keep, "keep", nil, "keep the files that match `GLOB` whole")
	flags.Var((*byteSize)(&f.MinSize), "min-size", "keep files under `SIZE` whole")
	flags.BoolVar(&f.DryRun, "dry-run", false, "do both runs, but make no new version")
	f.define(cmd)
	flags.StringArrayVarP(&f.Env, "env", "e", nil, "set `VAR=VALUE`; VAR alone passes on this shell's value")
	flags.BoolVar(&f.Network, "net", false, "give the program this machine's network and resolver")
	hardwareFlags(cmd, &f.X11, &f.GPU, &f.Devices)
	allowExternalFlag(cmd, &f.AllowExternal)
	lingerFlag(cmd, &f.Linger)
	return a.jsonFlag(cmd)
}

func (a *app) runTrim(ctx context.Context, f *trimFlags) (err error) {
	if err := passOnVariables(f.Env); err != nil {
		return err
	}
	f.Map, err = f.load()
	if err != nil {
		return err
	}
	ar, err := a.open()
	if err != nil {
		return err
	}
	f.Notify = notify
	result, err := sandbox.Trim(ctx, public(ar), f.TrimOptions)
	if err != nil {
		return err
	}
	if !a.json {
		a.reportTrim(result, f.MinSize)
	} else if err := printJSON(a.out, result); err != nil {
		return err
	}
	if result.Outcome == sandbox.WholeDiffers || result.Outcome == sandbox.TrimmedDiffers {
		return status(exitFound)
	}
	return nil
}

func (a *app) reportTrim(r *sandbox.TrimResult, minSize int64) {
	switch r.Outcome {
	case sandbox.WholeDiffers:
		reportResult(r.Check)
		reportf("Nothing was trimmed, because the package has to reproduce first.")
		return
	case sandbox.TrimmedDiffers:
		r.Check.Name = "Once trimmed, " + r.From
		reportResult(r.Check)
		reportf("Nothing was trimmed. If the run reads other parts of a file each time, --keep leaves that file whole.")
		return
	case sandbox.Trimmed:
		reportResult(r.Check)
	}
	if len(r.Files) == 0 {
		a.out.linef("Nothing to trim: %s stores no input of %s or more that has several chunks.", r.From, phrase.Size(minSize))
		return
	}
	rows := [][]string{{"SIZE", "KEPT", "FILE"}}
	for _, f := range r.Files {
		row := []string{phrase.Size(f.Size), phrase.Size(f.Kept), string(f.Path)}
		if f.Reason != "" {
			row[2] += "  (" + f.Reason + ")"
		}
		rows = append(rows, row)
	}
	a.out.table("", rows)
	switch {
	case r.Outcome == sandbox.NothingToTrim:
		a.out.linef("Nothing to trim in %s.", r.From)
	case r.Version == nil:
		a.out.linef("Trimming would leave out %s of %s.", phrase.Size(r.LeftOut), r.From)
	default:
		a.out.linef("Kept the trimmed package as %s, which leaves out %s.", r.Version.Name, phrase.Size(r.LeftOut))
		a.out.linef("To free the space, and lose the rest of those files: reprise rm %s%s && reprise gc%[2]s", r.From, a.archiveArgument())
	}
}

func (a *app) showTrimmed(files []repo.TrimmedFile) {
	section(a.out, "Trimmed to the parts that the runs read", files, func(f repo.TrimmedFile) []string {
		return []string{string(f.Path), phrase.Size(f.Kept) + " of " + phrase.Size(f.Size), "whole in " + f.From.String()}
	})
}
