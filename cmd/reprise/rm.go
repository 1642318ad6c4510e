package main

import (
	"errors"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/listing"
)

func (a *app) rm() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:   "rm NAME...",
		Short: "Remove a version of a package",
		Long: prose(`
			Rm removes the newest version of NAME, or the version whose number you give. That
			number is never used again. To free the space, run "reprise gc" afterwards. A
			replica keeps the version until you remove it there too.`),
		Example: examples(`
			reprise rm higgs@1
			reprise rm --all scratch`),
		Args: cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error { return a.runRm(args, all) },
	}
	cmd.Flags().BoolVar(&all, "all", false, "remove every version")
	return a.jsonFlag(cmd)
}

func (a *app) runRm(names []string, all bool) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	// Every name is looked up first, so that a typing error removes nothing.
	doomed, err := listing.Versions(ar, names, all)
	if err != nil {
		return err
	}
	n, err := ar.Remove(doomed...)
	removed := []repo.Name{}
	for _, v := range doomed[:n] {
		removed = append(removed, v.Name)
		if !a.json {
			a.out.linef("Removed %s.", v.Name)
		}
	}
	if a.json {
		return errors.Join(err, printJSON(a.out, removed))
	}
	if err == nil {
		a.out.linef("`reprise gc` frees the space.")
	}
	return err
}
