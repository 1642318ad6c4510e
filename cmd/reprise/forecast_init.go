package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/forecast/census"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

// firstScenario is the result of forecast init.
type firstScenario struct {
	OutputDir string     `json:"output_dir"`
	Total     repo.Count `json:"total"`
}

func (a *app) forecastInit() *cobra.Command {
	var signatures signatureFlag
	var output string
	cmd := &cobra.Command{
		Use:   "init [FILE.csv] [-o DIR]",
		Short: "Write a first scenario from your own files",
		Long: prose(`
			Init counts your files by format and year, and writes a scenario that you can edit.
			It reads the archive, or a CSV file from DROID, Siegfried, fido or C3PO. From an
			archive it also takes the storage classes, and the measured cost of each workflow
			that migrate has run.`),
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
			if a.json {
				return printJSON(a.out, firstScenario{dir, c.Total})
			}
			a.out.linef("Wrote a scenario of %s and %s. Edit it, and then: %s", c.Total.AsFiles(), phrase.Count(c.Tools(), "measured tool"),
				commandLine([]string{"reprise", "forecast", dir}))
			return nil
		},
	}
	signatures.define(cmd)
	cmd.Flags().StringVarP(&output, "output", "o", "", "write into the new folder `DIR` (default ./scenario.out)")
	return a.jsonFlag(cmd)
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
