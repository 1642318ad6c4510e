package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/workflow"
)

type workflowRecordFlags struct {
	guestFlags
	header          workflow.Header
	address, medium string
	masks           []string
}

func (a *app) recordWorkflow() *cobra.Command {
	var f workflowRecordFlags
	cmd := &cobra.Command{
		Use:   "record WORKFLOW",
		Short: "Record what you do in a VNC viewer",
		Long: prose(`
			Record writes your key presses and clicks to the file WORKFLOW. Before each one it
			notes what has changed on the screen, so wait until the screen is ready before you
			act. Close the viewer to end the recording.

			While it records, you can type these commands in this terminal: wait, checkpoint,
			insert floppy|iso [PATH], and eject floppy|iso.`),
		Example: examples(`
			reprise workflow record amipro/install.toml --viewpath windows --medium iso --files setup
			reprise workflow record print.toml --file letter.sam
			reprise workflow record export.toml --vnc :1 -p title=Autumn`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := f.fillHeader(); err != nil {
				return usageError{err}
			}
			return a.runWorkflowRecord(interruptible(cmd.Context()), args[0], &f)
		},
	}
	f.defineScreen(cmd)
	viewerFlag(cmd, &f.address)
	cmd.Flags().StringVarP(&f.header.Description, "message", "m", "", "describe the workflow with this `TEXT`")
	cmd.Flags().StringVar(&f.medium, "medium", "", "give the guest its files on this `MEDIUM`: floppy, iso or disk (default floppy)")
	cmd.Flags().StringVar(&f.header.Files, "files", "", "also put the files of `DIR`, which lies beside WORKFLOW, on the medium")
	cmd.Flags().StringArrayVar(&f.masks, "mask", nil, "never compare the rectangle `X,Y,WIDTH,HEIGHT`, such as a clock")
	return cmd
}

func (f *workflowRecordFlags) fillHeader() error {
	for _, text := range f.masks {
		r, err := workflow.ParseRect(text)
		if err != nil {
			return fmt.Errorf("--mask %w", err)
		}
		f.header.Masks = append(f.header.Masks, r)
	}
	if f.File != "" {
		f.header.Input = media.ShortName(f.File) // every later file gets this name, so the screens stay the same
	}
	if f.medium == "" {
		return nil
	}
	return f.header.Medium.UnmarshalText([]byte(f.medium))
}

func (a *app) runWorkflowRecord(ctx context.Context, file string, f *workflowRecordFlags) error {
	namesake := cmp.Or(f.File, file)
	if f.Server != "" {
		namesake = "" // it writes no files
	}
	if err := f.prepare(namesake); err != nil {
		return err
	}
	w, err := workflow.New(file, f.header, f.Params)
	if err != nil {
		return err
	}
	return a.withViewer(&f.Session, f.address, func(l net.Listener) ([]string, error) { return f.Record(ctx, w, l, os.Stdin) })
}
