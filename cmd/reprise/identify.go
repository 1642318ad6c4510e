package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) identify() *cobra.Command {
	var signatures signatureFlag
	var summary bool
	cmd := &cobra.Command{
		Use:   "identify PATH|NAME...",
		Short: "Identify the formats of files from their content",
		Long: prose(`
			Identify prints the format of each file, with its PRONOM identifier if that is
			known. Each argument is taken as a file or folder if one has that name, and as a
			package otherwise. It exits with 1 if it cannot read a file.`),
		Example: examples(`
			reprise identify scan.tif letters/
			reprise identify higgs --summary
			reprise identify letters/ --signatures DROID_SignatureFile.xml --signatures container-signature.xml`),
		Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			id, err := signatures.load()
			if err != nil {
				return err
			}
			return a.runIdentify(cmd.Context(), id, args, summary)
		},
	}
	signatures.define(cmd)
	cmd.Flags().BoolVar(&summary, "summary", false, "count the files of each format")
	return a.jsonFlag(cmd)
}

func (a *app) runIdentify(ctx context.Context, id identify.Identifier, args []string, summary bool) error {
	found, tally, exit := []identify.File{}, identify.Tally{}, 0
	note := func(f identify.File) error {
		if f.Error != "" {
			notify(oneLine(string(f.Path) + ": " + f.Error))
			exit = exitFailed
		}
		tally.Add(f)
		switch {
		case summary:
		case a.json:
			found = append(found, f)
		case f.Error == "":
			a.out.linef("%-10s %-7s %s: %s", cmp.Or(f.PUID, "-"), f.Family, oneLine(string(f.Path)), oneLine(f.Describe()))
		}
		return nil
	}
	for _, arg := range args {
		if err := a.identifyOne(ctx, id, arg, note); err != nil {
			return err
		}
	}
	var err error
	if summary {
		err = a.printFormats(tally.Totals())
	} else if a.json {
		err = printJSON(a.out, found)
	}
	return cmp.Or(err, error(status(exit)))
}

func (a *app) identifyOne(ctx context.Context, id identify.Identifier, arg string, note func(identify.File) error) error {
	_, err := os.Lstat(arg)
	if _, noName := repo.ParseName(arg); err == nil || noName != nil {
		return id.Folder(ctx, arg, note)
	}
	err = a.withPackage(ctx, arg, func(h held) error {
		files, err := id.List(ctx, h.Archive, h.pkg, h.version.Name.String()+"/")
		for i := 0; i < len(files) && err == nil; i++ {
			err = note(files[i])
		}
		return err
	})
	if errors.Is(err, repo.ErrNotFound) {
		return fmt.Errorf("there is no file %s, and %w", arg, err)
	}
	return err
}

func (a *app) printFormats(totals []identify.Total) error {
	if a.json {
		return printJSON(a.out, totals)
	}
	rows := [][]string{{"FILES", "SIZE", "PUID", "FAMILY", "FORMAT"}}
	for _, t := range totals {
		rows = append(rows, []string{humanize.Comma(t.Files), phrase.Size(t.Bytes), cmp.Or(t.PUID, "-"), t.Family, t.String()})
	}
	a.out.table("", rows)
	return nil
}
