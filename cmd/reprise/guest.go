package main

import (
	"cmp"
	"context"
	"net"
	"os"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/emulate/vnc"
	"example.org/reprise/internal/emulate/workflow"
	"example.org/reprise/internal/host/listen"
	"example.org/reprise/internal/text/phrase"
)

// guestFlags are what the commands that start an emulator share.
type guestFlags struct {
	viewpath, output string
	params           []string
	signatures       signatureFlag
}

func (f *guestFlags) define(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.viewpath, "viewpath", "", "use the view-path that ends in the stage `NAME` (default by the file's format)")
	cmd.Flags().StringArrayVarP(&f.params, "param", "p", nil, "set a parameter of the workflow: `NAME=VALUE`")
	f.signatures.define(cmd)
}

func (f *guestFlags) defineOutput(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "put what the guest writes, and the pictures of a failure, in the new folder `DIR` (default ./NAME.out)")
}

func (f *guestFlags) parameters() (map[string]string, error) {
	params, err := workflow.ParseParams(f.params)
	if err != nil {
		return nil, usageError{err}
	}
	return params, nil
}

// choose returns the view-path of the flag, else the named one, else the one for the format of file.
func (f *guestFlags) choose(ctx context.Context, c *viewpath.Catalogue, named, file string) (viewpath.Path, error) {
	if name := cmp.Or(f.viewpath, named); name != "" {
		return c.To(ctx, name)
	}
	if file == "" {
		return nil, usagef("give --viewpath, --file or --vnc, to say on which machine")
	}
	id, err := f.signatures.load()
	if err != nil {
		return nil, err
	}
	found, err := id.File(file)
	if err != nil {
		return nil, err
	}
	return c.For(ctx, found)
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
	cmd.Flags().StringVar(address, "listen", "0", "where the VNC viewer connects: `ADDR` is PORT on loopback, HOST:PORT or unix:PATH; 0 is any free port")
}

// invite says how to connect a viewer to l. On a port, which other users can reach too, it needs a password.
func invite(l net.Listener, screen *vnc.Client, input vnc.Input, title string) *vnc.Relay {
	relay := &vnc.Relay{Screen: screen, Input: input, Title: "reprise: " + oneLine(title), Notify: notify}
	tcp, onPort := l.Addr().(*net.TCPAddr)
	if !onPort {
		reportf("Connect a VNC viewer to the socket %s.", l.Addr())
		return relay
	}
	relay.Password = cmp.Or(os.Getenv("REPRISE_VNC_PASSWORD"), vnc.NewPassword())
	if listen.Exposed(l) {
		notify("warning: VNC is not encrypted; an SSH tunnel to a port on loopback is safer")
	}
	reportf("Connect a VNC viewer to %s::%d, with the password %s.", tcp.IP, tcp.Port, relay.Password)
	return relay
}
