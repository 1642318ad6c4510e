package main

import (
	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) gc() *cobra.Command {
	var dryRun bool
	cmd := &cobra.Command{
		Use:   "gc",
		Short: "Free the space of removed packages",
		Long: prose(`
			Gc deletes the objects that no package uses any more. It is safe to run beside other
			commands, because it leaves alone whatever a recording, a mount or a re-run is
			using.`),
		Example: examples(`reprise gc --dry-run`),
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ar, err := a.open()
			if err != nil {
				return err
			}
			stop := progress("collecting", 0, nil)
			freed, spared, err := audit.GC(cmd.Context(), ar, dryRun)
			stop()
			for _, name := range spared {
				notify(name.String() + " is in the audit log and has lost its name, so its objects stay; `reprise audit` says what to do")
			}
			switch {
			case err != nil:
				return err
			case a.json:
				return printJSON(a.out, freed)
			case dryRun:
				a.out.linef("Would delete %s and free %s.", phrase.Count(freed.Files, "object"), phrase.Size(freed.Bytes))
			default:
				a.out.linef("Deleted %s and freed %s.", phrase.Count(freed.Files, "object"), phrase.Size(freed.Bytes))
			}
			return nil
		},
	}
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "only say what would be deleted")
	return a.jsonFlag(cmd)
}
