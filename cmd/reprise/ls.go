package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

func (a *app) ls() *cobra.Command {
	var outputs, recursive bool
	cmd := &cobra.Command{
		Use:     "ls [NAME [PATH]]",
		Aliases: []string{"list"},
		Short:   "List the packages, or the files in one",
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
	cmd.Flags().BoolVarP(&recursive, "recursive", "R", false, "list all that is below PATH")
	return a.jsonFlag(cmd)
}

func outputsFlag(cmd *cobra.Command, outputs *bool) {
	cmd.Flags().BoolVar(outputs, "outputs", false, "take the recorded outputs, not the inputs")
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

type listedPackage struct {
	Name        repo.Name   `json:"name"`
	ID          repo.Hash   `json:"id"`
	Created     time.Time   `json:"created"`
	Description repo.String `json:"description"`
	Runs        int         `json:"runs"`
	Totals      repo.Totals `json:"totals"`
	Damage      string      `json:"damage,omitempty"`
}

func (a *app) listPackages(ctx context.Context) error {
	ar, err := a.open()
	if err != nil {
		return err
	}
	versions, err := ar.Versions(repo.Name{})
	if err != nil {
		return err
	}
	var outcome error
	list, rows := []listedPackage{}, [][]string{{"NAME", "ID", "CREATED", "FILES", "SIZE", "DESCRIPTION"}}
	if !ar.Local() {
		// Each would otherwise wait for the server in turn.
		_ = copies.Parallel(ctx, copies.Readers, versions, func(v *repo.Version, _ *[]byte) error {
			_, _ = ar.Load(ctx, v.ID)
			return nil
		})
	}
	for _, v := range versions {
		item := listedPackage{Name: v.Name, ID: v.ID, Created: v.Created}
		p, err := ar.Load(ctx, v.ID)
		if v.Damage != nil {
			err = v.Damage
		}
		if err != nil {
			item.Damage, outcome = err.Error(), status(exitFound)
			list, rows = append(list, item), append(rows, []string{v.Name.String(), "", "", "", "", "UNREADABLE: " + item.Damage})
			continue
		}
		item.Description, item.Runs, item.Totals = p.Description, len(p.Runs), p.Inputs.Totals
		about, _, _ := strings.Cut(string(p.Description), "\n")
		if about == "" && len(p.Runs) > 0 {
			about = commandLine(p.Runs[0].Argv)
		}
		list, rows = append(list, item), append(rows, []string{v.Name.String(), v.ID.Short(), date(v.Created),
			strconv.FormatInt(item.Totals.Stored.Files, 10), phrase.Size(item.Totals.Stored.Bytes), fmt.Sprintf("%.60s", about)})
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

type listedFile struct {
	Path repo.String `json:"path"`
	repo.Entry
}

func (a *app) listFiles(ctx context.Context, h held, path string, outputs, recursive bool) error {
	tree, err := h.tree(outputs)
	if err != nil {
		return err
	}
	top, at, err := h.Resolve(ctx, &tree.Root, path, false)
	if followed, to, err := h.Resolve(ctx, &tree.Root, path, true); err == nil && followed.Type == repo.TypeDir {
		top, at = followed, to
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s has no %s", h.version.Name, path)
	} else if err != nil {
		return err
	}
	list := []listedFile{}
	err = h.Walk(ctx, top, func(below string, e *repo.Entry) error {
		if e == top && e.Type == repo.TypeDir {
			return nil
		}
		if e.Type != repo.TypeAbsent || outputs {
			list = append(list, listedFile{repo.String(strings.TrimSuffix(strings.TrimSuffix(at, "/")+below, "/")), *e})
		}
		if !recursive {
			return fs.SkipDir
		}
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortFunc(list, func(a, b listedFile) int { return strings.Compare(string(a.Path), string(b.Path)) })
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
	case e.External():
		name += "  (external: " + strings.Join(e.URLs, ", ") + ")"
	}
	return []string{" -dlpscb"[e.Type:e.Type+1] + fs.FileMode(e.Mode).Perm().String()[1:], strconv.FormatInt(e.Size, 10), date(e.MTime.Time()), name}
}
