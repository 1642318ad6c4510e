package main

import (
	"net"

	"github.com/spf13/cobra"
)

func (a *app) view() *cobra.Command {
	var f guestFlags
	var address string
	cmd := &cobra.Command{
		Use:   "view FILE",
		Short: "Open a file in the old program that made it, in an emulator",
		Long: prose(`
			View finds a view-path for the format of FILE, and builds it if necessary. It starts
			the emulator with the file on a floppy, CD or disk, and opens the file. You watch
			and work through a VNC viewer. Close the viewer or press Ctrl-C to end it. FILE
			itself is never changed.`),
		Example: examples(`reprise view letter.sam`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.File = args[0]
			if err := f.prepare(f.File); err != nil {
				return err
			}
			ctx := interruptible(cmd.Context())
			return a.withViewer(&f.Session, address, func(l net.Listener) ([]string, error) { return f.View(ctx, l) })
		},
	}
	f.define(cmd)
	f.defineOutput(cmd)
	viewerFlag(cmd, &address)
	return cmd
}
