package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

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
		Short: "Tell the formats of files, folders and packages from their content",
		Long: prose(`
			Each argument is a file or folder if there is one of that name, and else a package.
			A format has its PRONOM id where one is known. It exits with 1 if a file cannot be read.`),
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
	found, totals, exit := []identify.File{}, map[identify.Format]repo.Count{}, 0
	note := func(f identify.File) error {
		if f.Error != "" {
			notify(oneLine(string(f.Path) + ": " + f.Error))
			exit = exitFailed
		} else {
			totals[f.Format] = totals[f.Format].Plus(repo.Count{Files: 1, Bytes: f.Size})
		}
		switch {
		case summary:
		case a.json:
			found = append(found, f)
		case f.Error == "":
			a.out.linef("%-10s %-7s %s: %s", cmp.Or(f.PUID, "-"), f.Family, oneLine(string(f.Path)), oneLine(describeFormat(f.Result)))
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
		err = a.printFormats(totals)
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
		var files []identify.File
		err := id.Package(ctx, h.Archive, h.pkg, nil, func(f identify.File) error {
			f.Path = repo.String(h.version.Name.String()+"/") + f.Path
			files = append(files, f)
			return nil
		})
		slices.SortFunc(files, func(x, y identify.File) int { return cmp.Compare(x.Path, y.Path) })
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

func describeFormat(r identify.Result) string {
	names := []string{r.String()}
	for _, f := range r.Also {
		names = append(names, f.String()+" ("+f.PUID+")")
	}
	if r.Basis == identify.ByExtension {
		return strings.Join(names, " or ") + ", by its extension"
	}
	return strings.Join(names, " or ")
}

type formatTotal struct {
	identify.Format
	repo.Count
}

func (a *app) printFormats(totals map[identify.Format]repo.Count) error {
	list, rows := []formatTotal{}, [][]string{{"FILES", "SIZE", "PUID", "FAMILY", "FORMAT"}}
	for _, f := range slices.SortedFunc(maps.Keys(totals), func(x, y identify.Format) int {
		return cmp.Or(cmp.Compare(totals[y].Files, totals[x].Files), cmp.Compare(x.String(), y.String()), cmp.Compare(x.PUID, y.PUID))
	}) {
		list = append(list, formatTotal{f, totals[f]})
		rows = append(rows, []string{humanize.Comma(totals[f].Files), phrase.Size(totals[f].Bytes), cmp.Or(f.PUID, "-"), f.Family, f.String()})
	}
	if a.json {
		return printJSON(a.out, list)
	}
	a.out.table("", rows)
	return nil
}
