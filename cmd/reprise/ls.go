package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/listing"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) ls() *cobra.Command {
	var outputs, recursive bool
	cmd := &cobra.Command{
		Use:     "ls [NAME [PATH]]",
		Aliases: []string{"list"},
		Short:   "List the packages, or the files in one",
		Long: prose(`
			Without arguments, ls lists the packages in the archive. With NAME, it lists the
			inputs of that package, starting at PATH.`),
		Example: examples(`
			reprise ls
			reprise ls higgs /usr/lib
			reprise ls higgs --outputs -R`),
		Args: cobra.MaximumNArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return a.listPackages(cmd.Context())
			}
			return a.withPackage(cmd.Context(), args[0], func(h held) error {
				return a.listFiles(cmd.Context(), h, append(args, "/")[1], outputs, recursive)
			})
		},
	}
	outputsFlag(cmd, &outputs)
	cmd.Flags().BoolVarP(&recursive, "recursive", "R", false, "list everything below PATH")
	return a.jsonFlag(cmd)
}

func outputsFlag(cmd *cobra.Command, outputs *bool) {
	cmd.Flags().BoolVar(outputs, "outputs", false, "use the recorded outputs instead of the inputs")
}

func (h held) tree(outputs bool) (*repo.Tree, error) {
	if !outputs {
		return &h.pkg.Inputs, nil
	}
	if h.pkg.Outputs == nil {
		return nil, fmt.Errorf("%s was not recorded from a run, so it has no outputs", h.version.Name)
	}
	return h.pkg.Outputs, nil
}

func (a *app) listPackages(ctx context.Context) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	list, err := listing.Packages(ctx, ar)
	if err != nil {
		return err
	}
	var outcome error
	rows := [][]string{{"NAME", "ID", "CREATED", "FILES", "SIZE", "DESCRIPTION"}}
	for _, p := range list {
		rows = append(rows, packageRow(p))
		if p.Damage != "" {
			outcome = status(exitFound)
		}
	}
	switch {
	case a.json:
		return errors.Join(printJSON(a.out, list), outcome)
	case len(list) == 0:
		notify(ar.Dir() + " holds no packages yet; `reprise record` or `reprise add` makes one")
	default:
		a.out.table("", rows)
	}
	return outcome
}

func packageRow(p listing.Package) []string {
	if p.Damage != "" {
		return []string{p.Name.String(), "", "", "", "", "UNREADABLE: " + p.Damage}
	}
	about, _, _ := strings.Cut(string(p.Description), "\n")
	return []string{p.Name.String(), p.ID.Short(), date(p.Created), strconv.FormatInt(p.Totals.Stored.Files, 10),
		phrase.Size(p.Totals.Stored.Bytes), fmt.Sprintf("%.60s", cmp.Or(about, commandLine(p.Command)))}
}

func (a *app) listFiles(ctx context.Context, h held, path string, outputs, recursive bool) error {
	tree, err := h.tree(outputs)
	if err != nil {
		return err
	}
	list, err := listing.Files(ctx, h.Archive, &tree.Root, path, listing.Options{Recursive: recursive, Absent: outputs})
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s has no %s", h.version.Name, path)
	} else if err != nil {
		return err
	}
	if a.json {
		return printJSON(a.out, list)
	}
	rows := make([][]string, len(list))
	for i, f := range list {
		if recursive {
			f.Name = f.Path
		}
		rows[i] = fileRow(&f.Entry)
	}
	a.out.table("", rows)
	return nil
}

func fileRow(e *repo.Entry) []string {
	name := string(e.Name)
	switch {
	case e.Type == repo.TypeAbsent:
		return []string{"deleted", "", "", name}
	case e.Type == repo.TypeSymlink:
		name += " -> " + string(e.Target)
	case e.Withheld:
		name += "  (left out)"
	case e.MetadataOnly():
		name += "  (metadata only)"
	case e.Trimmed != nil:
		name += "  (trimmed to " + phrase.Size(e.Trimmed.Kept) + ")"
	case e.External():
		name += "  (external: " + strings.Join(e.URLs, ", ") + ")"
	}
	return []string{" -dlpscb"[e.Type:e.Type+1] + fs.FileMode(e.Mode).Perm().String()[1:], strconv.FormatInt(e.Size, 10), date(e.MTime.Time()), name}
}
