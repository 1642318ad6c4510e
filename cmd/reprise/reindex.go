package main

import (
	"github.com/spf13/cobra"

	"example.org/reprise/internal/text/phrase"
)

func (a *app) reindex() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:   "reindex",
		Short: "Rebuild the archive's index",
		Long: prose(`
			The index is a cache that makes reprise faster. No package depends on it, and
			reprise replaces a broken one automatically, so you will rarely need this command.`),
		Example: examples(`reprise reindex`),
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ar, err := a.open()
			if err != nil {
				return err
			}
			stop := progress("indexing", 0, nil)
			total, err := ar.Reindex(cmd.Context())
			stop()
			if err != nil {
				return err
			}
			if a.json {
				return printJSON(a.out, total)
			}
			if !ar.Local() {
				a.out.linef("Rewrote the catalogue.")
				return nil
			}
			a.out.linef("Indexed %s (%s).", phrase.Count(total.Files, "object"), phrase.Size(total.Bytes))
			return nil
		},
	})
}
