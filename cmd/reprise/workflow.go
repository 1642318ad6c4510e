package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/workflow"
)

// defineScreen adds the flags that say on which screen a workflow is recorded or played.
func (f *guestFlags) defineScreen(cmd *cobra.Command) {
	f.define(cmd)
	f.defineOutput(cmd)
	cmd.Flags().StringVar(&f.File, "file", "", "give the guest this `FILE`")
	cmd.Flags().StringVar(&f.Server, "vnc", "", "use the VNC server at `ADDR` (HOST:DISPLAY, HOST::PORT or unix:PATH), with $REPRISE_VNC_PASSWORD")
	cmd.MarkFlagsMutuallyExclusive("vnc", "viewpath")
	cmd.MarkFlagsMutuallyExclusive("vnc", "file")
}

func (a *app) workflow() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "workflow",
		Short: "Record key presses and mouse clicks, and replay them",
		Long: prose(`
			A workflow drives an interactive program in an emulator, or on any VNC server. It is
			a TOML file of steps that you can edit, with pictures of the screens to wait for.`),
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
	var f guestFlags
	cmd := &cobra.Command{
		Use:   "play WORKFLOW",
		Short: "Replay a workflow",
		Long: prose(`
			Play starts a fresh emulated machine, or connects to a VNC server. It performs each
			step of the workflow once the expected screen has appeared. If a screen does not
			appear, it saves pictures of the expected screen, the actual screen and their
			difference, and exits with 3.`),
		Example: examples(`
			reprise workflow play print.toml --file letter.sam -o printed
			reprise workflow play export.toml --vnc :1 -p title=Spring`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.runPlay(interruptible(cmd.Context()), args[0], &f)
		},
	}
	f.defineScreen(cmd)
	return a.jsonFlag(cmd)
}

func (a *app) runPlay(ctx context.Context, file string, f *guestFlags) error {
	if err := f.prepare(cmp.Or(f.File, file)); err != nil {
		return err
	}
	w, err := workflow.Open(file)
	if err != nil {
		return err
	}
	if _, err := w.Values(f.Params, ""); err != nil {
		return usageError{err}
	}
	var o viewpath.Outcome
	err = a.withMachine(&f.Session, func() (err error) {
		o, err = f.Play(ctx, w)
		return err
	})
	if err != nil {
		return err
	}
	if a.json {
		return cmp.Or(printJSON(a.out, o), report(o))
	}
	reportOutputs(o.Outputs, f.Output)
	if o.Error == "" {
		reportf("Played %s in %s.", file, seconds(o.Seconds))
	}
	return report(o)
}
