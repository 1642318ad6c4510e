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
			Amend changes the rules of a package's check without recording it again. You can
			leave out outputs that are not results, such as logs, or set a tolerance for
			numbers. The changed package becomes the next version, and shares all its files with
			the old one.`),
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
	cmd.Flags().StringArrayVar(&opts.IgnoreOutput, "ignore-output", nil, "leave outputs that match `GLOB` out of every check")
	toleranceFlag(cmd, &opts.Tolerance)
	cmd.MarkFlagsOneRequired("ignore-output", "tolerance")
	return a.jsonFlag(cmd)
}
