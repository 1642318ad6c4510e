// Reprise records a program's run, keeps exactly what it used, and runs it again.
package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/remote"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange/bundle"
	"example.org/reprise/internal/fusefs"
)

// version is set by the Makefile.
var version = "development"

// app is what every command shares.
type app struct {
	archiveDir string
	json       bool
	out        *output
	started    bool // the command line has been accepted
	atExit     []func()
	adoptNew   func()         // notes that the user has made the archive, if it was not there
	bundle     *bundle.Bundle // nil unless this program is one
}

func main() {
	tuneRuntime()
	remote.OnWait(notify)
	a := &app{out: newOutput(), adoptNew: func() {}}
	root := a.root()
	var err error
	a.bundle, err = bundle.Self()
	if err != nil {
		notify(err.Error())
		os.Exit(exitOwn)
	} else if a.bundle != nil {
		a.asBundle(root)
	}
	cmd, err := root.ExecuteContextC(context.Background())
	for _, fn := range a.atExit {
		fn()
	}
	os.Exit(a.exitStatus(cmd, cmp.Or(a.out.Flush(), err)))
}

func (a *app) root() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "reprise",
		Short: "Record a program's run, keep exactly what it used, and run it again",
		Long: prose(`
			reprise records a program's run, and keeps the files that it used as a package.
			The package runs again on another Linux machine, with nothing installed and
			without root, and reprise checks that the results are the same.`),
		Example: examples(`
			reprise record -n higgs -- python3 analysis.py
			reprise run higgs --check
			reprise export higgs --format bundle -o higgs.run`),
		Version:       fmt.Sprintf("%s (%s, %s/%s, archive format %d)", version, runtime.Version(), runtime.GOOS, runtime.GOARCH, repo.Format),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmp.Or(missingFlag(cmd), cmd.ValidateFlagGroups()); err != nil {
				return err
			}
			a.started = true
			if cmd.Name() != "umount" {
				fusefs.ClearDead()
			}
			return nil
		},
	}
	root.PersistentFlags().StringVarP(&a.archiveDir, "archive", "a", "", "use the archive in this `folder` or at this URL (default $REPRISE_ARCHIVE, or ~/.local/share/reprise)")
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Record a run, and run it again:", []*cobra.Command{a.record(), a.run(), a.doctor()}},
		{"Look inside packages:", []*cobra.Command{a.ls(), a.show(), a.why(), a.graph(), a.diff(), a.extract(), a.mount(), a.umount()}},
		{"Add, change and remove packages:", []*cobra.Command{a.add(), a.meta(), a.amend(), a.trim(), a.internalize(), a.rm(), a.gc()}},
		{"Share packages with other people and tools:", []*cobra.Command{a.export(), a.importPackage(), a.bag()}},
		{"Keep an archive safe:", []*cobra.Command{a.status(), a.replica(), a.sync(), a.scrub(), a.recheck(), a.audit(), a.config(), a.reindex()}},
		{"Run an archive as a service:", []*cobra.Command{a.serve(), a.token()}},
		{"Open and convert files with old software:", []*cobra.Command{a.view(), a.viewpath(), a.workflow(), a.migrate()}},
		{"Identify file formats, and estimate costs:", []*cobra.Command{a.identify(), a.forecast()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(a.printVersion(), manual())
	root.AddCommand(signposts()...)
	wordArguments(root)
	return root
}

func (a *app) jsonFlag(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, "json", false, "print the result as JSON")
	return cmd
}

// examples and prose let help texts be indented like the code around them.
func examples(text string) string { return "  " + strings.ReplaceAll(prose(text), "\n", "\n  ") }

func prose(text string) string { return strings.TrimSpace(strings.ReplaceAll(text, "\t", "")) }
