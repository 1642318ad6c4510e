package main

import (
	"github.com/spf13/cobra"

	"example.org/reprise/sandbox"
)

func (a *app) amend() *cobra.Command {
	var opts sandbox.AmendOptions
	cmd := &cobra.Command{
		Use:   "amend NAME [flags]",
		Short: "Change what a package's check ignores or tolerates",
		Long: prose(`
			Amend keeps the package as its next version, with further outputs that are not
			results or with another tolerance. It runs nothing, and stores no file again.`),
		Example: examples(`
			reprise amend md --ignore-output ./md.log --ignore-output '*.cpt'
			reprise amend higgs --tolerance 1e-9`),
		Args:                  cobra.ExactArgs(1),
		DisableFlagsInUseLine: true,
		RunE: func(cmd *cobra.Command, args []string) error {
			ar, err := a.openToWrite()
			if err != nil {
				return err
			}
			opts.Name = args[0]
			v, err := sandbox.Amend(cmd.Context(), public(ar), opts)
			switch {
			case err != nil:
				return err
			case a.json:
				return printJSON(a.out, v)
			}
			a.out.linef("Kept the package with its new rules as %s.", v.Name)
			return nil
		},
	}
	cmd.Flags().StringArrayVar(&opts.IgnoreOutput, "ignore-output", nil, "do not count outputs that match `GLOB` as results")
	toleranceFlag(cmd, &opts.Tolerance)
	cmd.MarkFlagsOneRequired("ignore-output", "tolerance")
	return a.jsonFlag(cmd)
}
