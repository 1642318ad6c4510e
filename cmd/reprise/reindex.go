package main

import (
	"github.com/spf13/cobra"

	"example.org/reprise/internal/text/phrase"
)

func (a *app) reindex() *cobra.Command {
	return a.jsonFlag(&cobra.Command{
		Use:     "reindex",
		Short:   "Build the index again from the archive's files",
		Long:    "The index only saves time. No package depends on it, and a broken one is replaced by itself.",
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
