package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/forecast/census"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) forecastInit() *cobra.Command {
	var signatures signatureFlag
	var output string
	cmd := &cobra.Command{
		Use:   "init [FILE.csv] [-o DIR]",
		Short: "Write a scenario to start from",
		Long: prose(`
			It counts the archive's files by format and year, or those in a CSV file of DROID, Siegfried, fido or C3PO.
			From an archive it also takes the policy, and the cost of each workflow that migrate has run.`),
		Example: examples(`
			reprise forecast init -o plan
			reprise forecast init droid-export.csv -o plan`),
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir, err := outputFolder(output, "scenario")
			if err != nil {
				return err
			}
			c, err := a.takeCensus(cmd.Context(), args, signatures)
			if err != nil {
				return err
			}
			if err := c.Write(dir, time.Now().Year()); err != nil {
				return err
			}
			if c.Undated > 0 {
				notify("warning: there is no credible date for " + phrase.Count(c.Undated, "file") + ", so the newest year is assumed")
			}
			if c.Unsized > 0 {
				notify("warning: there is no credible size for " + phrase.Count(c.Unsized, "file") + ", so 0 is assumed")
			}
			a.out.linef("Wrote a scenario of %s and %s. Edit it, and then: %s", c.Total.AsFiles(), phrase.Count(c.Tools(), "measured tool"),
				commandLine([]string{"reprise", "forecast", dir}))
			return nil
		},
	}
	signatures.define(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "write into the new folder `DIR` (default ./scenario.out)")
	return cmd
}

func (a *app) takeCensus(ctx context.Context, inventories []string, signatures signatureFlag) (c *census.Census, err error) {
	if len(inventories) > 0 {
		return census.OfInventory(inventories[0])
	}
	id, err := signatures.load()
	if err != nil {
		return nil, err
	}
	err = a.withSet(func(set *copies.Set) error {
		c, err = census.OfArchive(ctx, set, id)
		return err
	})
	return c, err
}
