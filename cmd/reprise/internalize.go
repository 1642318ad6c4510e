package main

import (
	"github.com/spf13/cobra"

	"example.org/reprise/internal/repo"
)

func (a *app) internalize() *cobra.Command {
	var allow bool
	cmd := &cobra.Command{
		Use:   "internalize NAME",
		Short: "Copy a package's external files into the archive",
		Long: prose(`
			Internalize downloads and verifies every external file of the package. The result
			becomes the next version, which no longer depends on any server.`),
		Example: examples(`reprise internalize skim`),
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			ctx := cmd.Context()
			return a.withPackage(ctx, args[0], func(h held) error {
				if !h.pkg.HasExternal() {
					notify(h.version.Name.String() + " has no external content")
					return nil
				}
				ar, done, err := h.ViewFor(ctx, h.version, h.pkg, allow)
				if err != nil {
					return err
				}
				defer done()
				return a.write(ar, h.version.Name, "fetching", h.pkg.Inputs.Totals.External.Bytes, func(w *repo.Writer) (*repo.Package, error) {
					return w.Internalize(ctx, h.pkg)
				})
			})
		},
	}
	allowExternalFlag(cmd, &allow)
	return a.jsonFlag(cmd)
}
