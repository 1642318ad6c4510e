package main

import (
	"cmp"
	"context"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/repo"
)

func (a *app) viewpath() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "viewpath",
		Short: "Store emulated systems and the programs installed on them",
		Long: prose(`
			A view-path is the chain of emulator, operating system and application that opens a
			file format. Each link is called a stage, and is a folder with a viewpath.toml. A
			stage holds either a disk image with its settings, or a workflow that installs a
			program on another stage.`),
		Example: examples(`
			reprise viewpath add dos/ && reprise viewpath add amipro/
			reprise viewpath ls`),
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("say add, ls or build") },
	}
	var name, output string
	add := a.jsonFlag(&cobra.Command{
		Use:     "add DIR",
		Short:   "Validate a stage, and store it as a package",
		Example: examples(`reprise viewpath add amipro/`),
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return a.addStage(cmd.Context(), args[0], name) },
	})
	add.Flags().StringVarP(&name, "name", "n", "", "call the stage `NAME` (default the name of DIR)")
	build := a.jsonFlag(&cobra.Command{
		Use:     "build NAME",
		Short:   "Replay the installations that are not in the cache yet",
		Example: examples(`reprise viewpath build amipro`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withCatalogue(func(c *viewpath.Catalogue) error {
				return a.buildViewPath(interruptible(cmd.Context()), c, args[0], output)
			})
		},
	})
	build.Flags().StringVarP(&output, "output", "o", "", "put the pictures of a failure in `DIR` (default a new ./viewpath.out)")
	cmd.AddCommand(add, a.jsonFlag(&cobra.Command{
		Use:     "ls",
		Aliases: []string{"list"},
		Short:   "List the view-paths, and the formats that they open",
		Example: examples(`reprise viewpath ls`),
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return a.withCatalogue(func(c *viewpath.Catalogue) error { return a.listViewPaths(cmd.Context(), c) })
		},
	}), build)
	return cmd
}

func (a *app) withCatalogue(fn func(*viewpath.Catalogue) error) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	c := viewpath.Open(ar)
	defer c.Close()
	return fn(c)
}

func (a *app) addStage(ctx context.Context, dir, name string) error {
	description, err := viewpath.CheckFolder(dir)
	if err != nil {
		return err
	}
	abs, _ := filepath.Abs(dir)
	n, err := repo.ParseNewName(cmp.Or(name, filepath.Base(abs)), viewpath.Collection)
	if err != nil {
		return usageError{err}
	}
	return a.runAdd(ctx, n, dir, description)
}

func (a *app) listViewPaths(ctx context.Context, c *viewpath.Catalogue) error {
	paths, problems := c.All(ctx)
	for _, problem := range problems {
		notify("warning: " + problem.Error())
	}
	list, rows := []viewpath.Summary{}, [][]string{{"OPENS", "STATE", "VIEW-PATH"}}
	for _, p := range paths {
		row, state := p.Summary(), "not built"
		if !p[0].Installed() {
			state = "no emulator"
		} else if row.Built {
			state = "built"
		}
		list, rows = append(list, row), append(rows, []string{cmp.Or(strings.Join(row.Opens, " "), "-"), state, p.String()})
	}
	switch {
	case a.json:
		return printJSON(a.out, list)
	case len(paths) == 0:
		notify("there are no view-paths; `reprise viewpath add DIR` adds a stage")
	default:
		a.out.table("", rows)
	}
	return nil
}

func (a *app) buildViewPath(ctx context.Context, c *viewpath.Catalogue, name, output string) error {
	p, err := c.To(ctx, name)
	if err != nil {
		return err
	}
	output, err = outputFolder(output, "viewpath")
	if err != nil {
		return err
	}
	if _, err := p.Build(ctx, notify); err != nil {
		return failed(interrupted(err), output)
	}
	if a.json {
		return printJSON(a.out, p.Summary())
	}
	a.out.linef("Built %s.", p)
	return nil
}
