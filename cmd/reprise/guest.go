package main

import (
	"errors"
	"net"
	"os"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate"
	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/host/listen"
	"example.org/reprise/internal/text/phrase"
)

// guestFlags are what the commands that start an emulator share.
type guestFlags struct {
	emulate.Session
	params     []string
	signatures signatureFlag
}

func (f *guestFlags) define(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.ViewPath, "viewpath", "", "use the view-path that ends in the stage `NAME` (default one that opens the file's format)")
	cmd.Flags().StringArrayVarP(&f.params, "param", "p", nil, "set a parameter of the workflow: `NAME=VALUE`")
	f.signatures.define(cmd)
}

func (f *guestFlags) defineOutput(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.Output, "output", "o", "", "put what the guest writes, and the pictures of a failure, in the new folder `DIR` (default ./NAME.out)")
}

func (f *guestFlags) parameters() (map[string]string, error) {
	params, err := workflow.ParseParams(f.params)
	if err != nil {
		return nil, usageError{err}
	}
	return params, nil
}

// prepare fills in the session. Its output folder is named after path, unless one was typed.
func (f *guestFlags) prepare(path string) (err error) {
	f.Signatures, f.Password = f.signatures, os.Getenv("REPRISE_VNC_PASSWORD")
	f.Notify, f.Report = notify, func(line string) { reportf("%s", line) }
	f.Params, err = f.parameters()
	if err == nil && path != "" {
		f.Output, err = outputFolder(f.Output, path)
	}
	return err
}

// withMachine lets fn use a session, which needs the archive unless it is at a VNC server.
func (a *app) withMachine(s *emulate.Session, fn func() error) error {
	if s.Server != "" {
		return fn()
	}
	err := a.withCatalogue(func(c *viewpath.Catalogue) error {
		s.Catalogue = c
		return fn()
	})
	if errors.Is(err, emulate.ErrNoMachine) {
		return usagef("give --viewpath, --file or --vnc, to say on which machine")
	}
	return err
}

// withViewer is withMachine for work with a person, whose viewer connects to address.
func (a *app) withViewer(s *emulate.Session, address string, fn func(net.Listener) (outputs []string, err error)) error {
	l, err := listen.On(address)
	if err != nil {
		return err
	}
	defer l.Close() //nolint:errcheck // the relay has closed it, unless that never began
	return a.withMachine(s, func() error {
		outputs, err := fn(l)
		reportOutputs(outputs, s.Output)
		return failed(err, s.Output)
	})
}

// failed saves the pictures of a workflow's failure under dir, and words any other error.
func failed(err error, dir string) error {
	return report(viewpath.Measure(dir, func(*viewpath.Outcome) error { return err }))
}

// report returns the exit status of a replay, having said what went wrong.
func report(o viewpath.Outcome) error {
	if o.Pictures != "" {
		notify(o.Error + ". The pictures are in " + o.Pictures)
		return status(exitFound)
	}
	return o.Err
}

func reportOutputs(names []string, dir string) {
	if len(names) > 0 {
		reportf("Wrote %s to %s.", phrase.Count(len(names), "output file"), dir)
	}
}

func viewerFlag(cmd *cobra.Command, address *string) {
	cmd.Flags().StringVar(address, "listen", "0", "wait for the VNC viewer on `ADDR`: a PORT on loopback, HOST:PORT or unix:PATH; 0 picks a free port")
}
