package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/host/listen"
)

func (a *app) view() *cobra.Command {
	var f guestFlags
	var address string
	cmd := &cobra.Command{
		Use:   "view FILE",
		Short: "Open a file in the old program that made it, for a VNC viewer",
		Long: prose(`
			View finds a view-path for the format of FILE, builds it if need be, starts it with the
			file on a floppy, CD or disk, and replays the steps that open the file. It ends when the
			viewer is closed, or at Ctrl-C. FILE itself is never changed.`),
		Example: examples(`reprise view letter.sam`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.withCatalogue(func(c *viewpath.Catalogue) error {
				return runView(interruptible(cmd.Context()), c, args[0], address, &f)
			})
		},
	}
	f.define(cmd)
	f.defineOutput(cmd)
	viewerFlag(cmd, &address)
	return cmd
}

func runView(ctx context.Context, c *viewpath.Catalogue, file, address string, f *guestFlags) error {
	params, err := f.parameters()
	if err != nil {
		return err
	}
	p, err := f.choose(ctx, c, "", file)
	if err != nil {
		return err
	}
	w, err := p.Top().ViewWorkflow()
	if err != nil {
		return err
	}
	dir, err := outputFolder(f.output, file)
	if err != nil {
		return err
	}
	l, err := listen.On(address)
	if err != nil {
		return err
	}
	defer l.Close() //nolint:errcheck // the relay has closed it, unless that never began
	reportf("Opening %s with %s.", file, p)
	g, err := p.Start(ctx, w, file, notify)
	if err != nil {
		return failed(err, dir)
	}
	defer g.Close()
	if _, err := g.Play(ctx, params, notify); err != nil {
		return failed(err, dir)
	}
	reportf("The file is %s on the %s.", g.Input, w.In())
	err = invite(l, g.Screen, g.Screen, file).Serve(ctx, l)
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	w.Outputs = nil // whatever the person has saved
	names, lost := g.Collect(context.WithoutCancel(ctx), dir)
	reportOutputs(names, dir)
	return errors.Join(err, lost)
}
