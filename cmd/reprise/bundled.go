package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"
)

// bundleCommands are those that a bundle has beside running. All but doctor take its package.
var bundleCommands = []string{"show", "ls", "why", "graph", "extract", "export", "doctor"}

// asBundle makes root the command line of a bundle, whose arguments are those of `run NAME`.
func (a *app) asBundle(root *cobra.Command) {
	name, args := a.bundle.Version.Name.String(), os.Args[1:]
	switch {
	case len(args) == 1 && args[0] == "--version", len(args) > 0 && args[0] == "doctor":
	case len(args) > 0 && slices.Contains(bundleCommands, args[0]):
		root.SetArgs(slices.Insert(slices.Clone(args), 1, name))
	default:
		root.SetArgs(append([]string{"run", name}, args...))
	}
	_ = root.PersistentFlags().MarkHidden("archive") // it was just defined
	run, _, _ := root.Find([]string{"run"})
	run.SetHelpFunc(func(cmd *cobra.Command, _ []string) {
		a.out.linef(prose(`
			This file holds the package %[2]s, and reprise, which runs it again without root.
			The program runs in a sandbox. It sees none of your files and has no network, unless a flag allows that.

			  %[1]s --check        run it, and compare the results with the recorded ones
			  %[1]s                run it, and keep what it writes
			  %[1]s -- CMD...      run another command on its files
			  %[1]s show           describe it
			  %[1]s ls [PATH]      list its files
			  %[1]s why PATH       show which commands and inputs produced an output
			  %[1]s graph -o FILE  draw its commands and files, as SVG or DOT
			  %[1]s extract DIR    copy its files into a folder; --own copies only the author's
			  %[1]s export         write it in another format
			  %[1]s doctor         say whether this machine can run it

			Flags:`), oneLine(os.Args[0]), name)
		fmt.Fprint(a.out, cmd.LocalFlags().FlagUsages())
	})
}
