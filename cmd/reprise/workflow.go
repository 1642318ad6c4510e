package main

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/emulate/workflow"
)

// screenFlags say on which screen a workflow is recorded or played.
type screenFlags struct {
	guestFlags
	vnc, file string
}

func (f *screenFlags) define(cmd *cobra.Command) {
	f.guestFlags.define(cmd)
	f.defineOutput(cmd)
	cmd.Flags().StringVar(&f.file, "file", "", "give the guest this `FILE`")
	cmd.Flags().StringVar(&f.vnc, "vnc", "", "use the VNC server at `ADDR` (HOST:DISPLAY, HOST::PORT or unix:PATH), with $REPRISE_VNC_PASSWORD")
	cmd.MarkFlagsMutuallyExclusive("vnc", "viewpath")
	cmd.MarkFlagsMutuallyExclusive("vnc", "file")
}

func (f *screenFlags) dial(ctx context.Context) (*vnc.Client, error) {
	return vnc.Dial(ctx, f.vnc, os.Getenv("REPRISE_VNC_PASSWORD"))
}

func (a *app) workflow() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "workflow",
		Short: "Record keys and clicks at a screen, and replay them",
		Long:  "A workflow is a TOML file of steps that you can edit, with pictures of what to wait for. It drives an emulator, or any VNC server.",
		Example: examples(`
			reprise workflow record print.toml --file letter.sam
			reprise workflow play print.toml --file other.sam`),
		Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("say record or play") },
	}
	cmd.AddCommand(a.recordWorkflow(), a.playWorkflow())
	return cmd
}

func (a *app) playWorkflow() *cobra.Command {
	var f screenFlags
	cmd := &cobra.Command{
		Use:   "play WORKFLOW",
		Short: "Replay a workflow",
		Long: prose(`
			Play starts a fresh machine, or connects to a VNC server, and takes each step once the
			screen is ready for it. If a screen does not come, it saves the expected, the actual and
			the difference as pictures, and exits with 3.`),
		Example: examples(`
			reprise workflow play print.toml --file letter.sam -o printed
			reprise workflow play export.toml --vnc :1 -p title=Spring`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runPlay(interruptible(cmd.Context()), args[0], &f)
		},
	}
	f.define(cmd)
	return a.jsonFlag(cmd)
}

func (a *app) runPlay(ctx context.Context, file string, f *screenFlags) error {
	params, err := f.parameters()
	if err != nil {
		return err
	}
	w, err := workflow.Open(file)
	if err != nil {
		return err
	}
	values, err := w.Values(params, "")
	if err != nil {
		return usageError{err}
	}
	dir, err := outputFolder(f.output, cmp.Or(f.file, file))
	if err != nil {
		return err
	}
	var o viewpath.Outcome
	if f.vnc != "" {
		o = viewpath.Measure(dir, func(o *viewpath.Outcome) error {
			screen, err := f.dial(ctx)
			if err == nil {
				defer screen.Close()
				o.Retries, err = workflow.Player{Screen: screen, Notify: notify}.Play(ctx, w, values)
			}
			return err
		})
	} else if err = a.withCatalogue(func(c *viewpath.Catalogue) error {
		p, err := f.choose(ctx, c, w.ViewPath, f.file)
		if err == nil {
			o = p.Replay(ctx, w, params, f.file, dir, notify)
		}
		return err
	}); err != nil {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if a.json {
		return cmp.Or(printJSON(a.out, o), report(o))
	}
	reportOutputs(o.Outputs, dir)
	if o.Error == "" {
		reportf("Played %s in %s.", file, seconds(o.Seconds))
	}
	return report(o)
}
