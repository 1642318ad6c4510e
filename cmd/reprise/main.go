// Reprise records a program's run, keeps exactly what it used, and runs it again.
package main

import (
	"context"
	"errors"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/archive"
	"example.org/reprise/fs"
	"example.org/reprise/internal/xdg"
)

// version is set by the Makefile.
var version = "development"

// app is what every command shares.
type app struct {
	archiveDir string
	json       bool
	out        *output
	started    bool // the command line has been accepted
}

func main() {
	// Threads that wait on the tracee or on FUSE must never queue behind those that hash.
	runtime.GOMAXPROCS(min(runtime.NumCPU(), 8) + 4)
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		tuneCollector()
	}
	a := &app{out: newOutput()}
	cmd, err := a.root().ExecuteContextC(context.Background())
	os.Exit(a.exitStatus(cmd, errors.Join(err, a.out.Flush())))
}

// tuneCollector lets a small heap grow without collecting, as most commands
// end within a second, and keeps a large one tight.
func tuneCollector() {
	const roomy = 96 << 20
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(roomy)
	runtime.AddCleanup(new([32]byte), func(struct{}) {
		debug.SetGCPercent(50)
		debug.SetMemoryLimit(math.MaxInt64)
	}, struct{}{})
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
		Version:       version,
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if err := cmd.ValidateRequiredFlags(); err != nil {
				return err
			}
			a.started = true
			if cmd.Name() != "umount" {
				fs.ClearDead()
			}
			return nil
		},
	}
	root.PersistentFlags().StringVarP(&a.archiveDir, "archive", "a", "", "the archive's `folder` (default $REPRISE_ARCHIVE, else $XDG_DATA_HOME/reprise)")
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Record and run:", []*cobra.Command{a.record(), a.run(), a.mount(), a.umount()}},
		{"Packages:", []*cobra.Command{a.add(), a.ls(), a.show(), a.diff(), a.extract(), a.export(), a.internalize(), a.rm()}},
		{"Upkeep:", []*cobra.Command{a.gc(), a.reindex(), a.doctor()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	return root
}

func (a *app) open() (*archive.Archive, error) {
	dir := a.archiveDir
	if dir == "" {
		dir = os.Getenv("REPRISE_ARCHIVE")
	}
	if dir == "" {
		dir = xdg.Data()
	}
	return archive.Open(expandHome(dir))
}

// held is a package that gc leaves alone until the command ends.
type held struct {
	*archive.Archive
	version archive.Version
	pkg     *archive.Package
}

// withPackage opens the archive and holds the named package while fn runs.
func (a *app) withPackage(ctx context.Context, name string, fn func(held) error) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	hold := ar.Hold()
	defer hold.Close()
	v, p, err := hold.Open(ctx, name)
	if err != nil {
		return err
	}
	return fn(held{ar, v, p})
}

// expandHome does what a shell does not do after "=".
func expandHome(path string) string {
	if path == "~" || strings.HasPrefix(path, "~/") {
		return xdg.Home() + path[1:]
	}
	return path
}

func (a *app) jsonFlag(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.json, "json", false, "print JSON")
	return cmd
}

// examples and prose let help texts be indented like the code around them.
func examples(text string) string { return "  " + strings.ReplaceAll(prose(text), "\n", "\n  ") }

func prose(text string) string { return strings.TrimSpace(strings.ReplaceAll(text, "\t", "")) }
