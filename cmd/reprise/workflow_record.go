package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/host/listen"
	"example.org/reprise/internal/text/phrase"
)

type workflowRecordFlags struct {
	screenFlags
	workflow.Header
	address, medium string
	masks           []string
}

func (a *app) recordWorkflow() *cobra.Command {
	var f workflowRecordFlags
	cmd := &cobra.Command{
		Use:   "record WORKFLOW",
		Short: "Record what you do in a VNC viewer",
		Long: prose(`
			Record stands between your viewer and the machine. Before each key or click it notes
			what has changed on the screen, so act only once the screen is ready. Closing the
			viewer ends the recording. Meanwhile this terminal takes: ` + workflow.Commands + `.`),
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
	f.define(cmd)
	viewerFlag(cmd, &f.address)
	cmd.Flags().StringVarP(&f.Description, "message", "m", "", "a description, kept in the workflow")
	cmd.Flags().StringVar(&f.medium, "medium", "", "files go in on a `floppy`, iso or disk (default floppy)")
	cmd.Flags().StringVar(&f.Files, "files", "", "also put the files of `DIR`, which lies beside WORKFLOW, on the medium")
	cmd.Flags().StringArrayVar(&f.masks, "mask", nil, "never compare the rectangle `X,Y,WIDTH,HEIGHT`, such as a clock")
	return cmd
}

func (f *workflowRecordFlags) fillHeader() error {
	for _, text := range f.masks {
		var r workflow.Rect
		if _, err := fmt.Sscanf(strings.ReplaceAll(text, " ", "")+".", "%d,%d,%d,%d.", &r[0], &r[1], &r[2], &r[3]); err != nil {
			return fmt.Errorf("--mask %s is not X,Y,WIDTH,HEIGHT", text)
		}
		f.Masks = append(f.Masks, r)
	}
	if f.file != "" {
		f.Input = media.ShortName(f.file) // every later file gets this name, so the screens stay the same
	}
	if f.medium == "" {
		return nil
	}
	return f.Medium.UnmarshalText([]byte(f.medium))
}

func (a *app) runWorkflowRecord(ctx context.Context, file string, f *workflowRecordFlags) error {
	params, err := f.parameters()
	if err != nil {
		return err
	}
	w, err := workflow.New(file, f.Header, params)
	if err != nil {
		return err
	}
	l, err := listen.On(f.address)
	if err != nil {
		return err
	}
	defer l.Close() //nolint:errcheck // the relay has closed it, unless that never began
	if f.vnc == "" {
		return a.withCatalogue(func(c *viewpath.Catalogue) error { return recordGuest(ctx, c, w, l, f) })
	}
	screen, err := f.dial(ctx)
	if err != nil {
		return err
	}
	defer screen.Close()
	return recordScreen(ctx, w, l, screen, nil)
}

func recordGuest(ctx context.Context, c *viewpath.Catalogue, w *workflow.Workflow, l net.Listener, f *workflowRecordFlags) error {
	p, err := f.choose(ctx, c, "", f.file)
	if err != nil {
		return err
	}
	dir, err := outputFolder(f.output, cmp.Or(f.file, w.Name))
	if err != nil {
		return err
	}
	w.ViewPath = p.Top().Version.Name.Newest().String()
	g, err := p.Start(ctx, w, f.file, notify)
	if err != nil {
		return failed(err, dir)
	}
	defer g.Close()
	if f.file != "" {
		reportf("The file is %s on the %s.", g.Input, w.In())
	}
	err = recordScreen(ctx, w, l, g.Screen, g)
	names, lost := g.Collect(context.WithoutCancel(ctx), dir)
	reportOutputs(names, dir)
	return cmp.Or(err, lost)
}

func recordScreen(ctx context.Context, w *workflow.Workflow, l net.Listener, screen *vnc.Client, m workflow.Machine) error {
	errOff := errors.New("the guest has switched off")
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r := workflow.NewRecorder(ctx, w, screen, m)
	if m != nil {
		go func() {
			<-m.Off()
			stop(errOff)
		}()
	}
	relay := invite(l, screen, r, w.Name)
	reportf("Closing it ends the recording. Here you can type: %s.", workflow.Commands)
	go func() {
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			if err := r.Command(ctx, lines.Text()); err != nil {
				notify(err.Error())
			} else {
				reportf("Recorded: %s.", lines.Text())
			}
		}
	}()
	ended := relay.Serve(ctx, l)
	steps, err := r.Finish(errors.Is(ended, errOff))
	if err == nil {
		reportf("Saved %s in %s.", phrase.Count(steps, "step"), w.Name)
	}
	if errors.Is(ended, errOff) || errors.Is(ended, context.Canceled) {
		ended = nil
	}
	return cmp.Or(ended, err)
}
