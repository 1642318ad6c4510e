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
		Example: examples(`
			reprise record -n higgs -- python3 analysis.py
			reprise run higgs --check
			reprise mount ~/archive -d`),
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
	root.PersistentFlags().StringVarP(&a.archiveDir, "archive", "a", "", "the archive's `folder` or URL (default $REPRISE_ARCHIVE, else $XDG_DATA_HOME/reprise)")
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Record and run:", []*cobra.Command{a.record(), a.run(), a.mount(), a.umount()}},
		{"Packages:", []*cobra.Command{a.add(), a.ls(), a.show(), a.why(), a.graph(), a.meta(), a.amend(), a.diff(), a.extract(), a.internalize(), a.rm()}},
		{"Travel:", []*cobra.Command{a.export(), a.importPackage(), a.bag()}},
		{"Keeping safe:", []*cobra.Command{a.status(), a.scrub(), a.replica(), a.sync(), a.audit(), a.recheck(), a.config()}},
		{"Service:", []*cobra.Command{a.serve(), a.token()}},
		{"Interactive software:", []*cobra.Command{a.view(), a.viewpath(), a.workflow(), a.migrate()}},
		{"Planning:", []*cobra.Command{a.identify(), a.forecast()}},
		{"Upkeep:", []*cobra.Command{a.gc(), a.reindex(), a.doctor()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	root.AddCommand(manual())
	wordArguments(root)
	return root
}

func (a *app) jsonFlag(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, "json", false, "print JSON")
	return cmd
}

// examples and prose let help texts be indented like the code around them.
func examples(text string) string { return "  " + strings.ReplaceAll(prose(text), "\n", "\n  ") }

func prose(text string) string { return strings.TrimSpace(strings.ReplaceAll(text, "\t", "")) }
