package main

import (
	"context"

	"github.com/spf13/cobra"

	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

// written is the result of a command that makes a version.
type written struct {
	Name   repo.Name   `json:"name"`
	ID     repo.Hash   `json:"id"`
	Totals repo.Totals `json:"totals"`
	Added  repo.Count  `json:"added"`
}

func (a *app) add() *cobra.Command {
	var name, description string
	cmd := &cobra.Command{
		Use:   "add -n NAME PATH",
		Short: "Store a folder or a file as a package",
		Long: prose(`
			Add copies PATH into the archive as a package, without running anything. Use it for
			data sets and installed software.

			Unlike record, add leaves out no secrets. It only warns about files that look like
			credentials, so look through the package before you publish it.`),
		Example: examples(`
			reprise add -n software/root-6.30 /opt/root
			reprise add -n calibration -m "Run 3 constants" ./constants`),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			n, err := repo.ParseNewName(name, "data")
			if err != nil {
				return usageError{err}
			}
			return a.runAdd(cmd.Context(), n, args[0], description)
		},
	}
	nameFlag(cmd, &name, "data")
	cmd.Flags().StringVarP(&description, "message", "m", "", "describe the package with this `TEXT`")
	return a.jsonFlag(cmd)
}

func (a *app) runAdd(ctx context.Context, name repo.Name, path, description string) error {
	ar, err := a.openToWrite()
	if err != nil {
		return err
	}
	return a.write(ar, name, "adding", 0, func(w *repo.Writer) (*repo.Package, error) {
		tree, credentials, err := exchange.PutFolder(ctx, w, path)
		for _, path := range credentials {
			warning(oneLine(path) + " looks like a credential, and add keeps all that it is given")
		}
		return &repo.Package{Description: repo.String(description), Inputs: tree}, err
	})
}

// write commits the package that build returns, and reports it.
func (a *app) write(ar *repo.Archive, name repo.Name, doing string, total int64, build func(*repo.Writer) (*repo.Package, error)) error {
	r, err := commit(ar, name, doing, total, build)
	switch {
	case err != nil:
		return err
	case a.json:
		return printJSON(a.out, r)
	}
	a.reportWritten(r)
	return nil
}

func commit(ar *repo.Archive, name repo.Name, doing string, total int64, build func(*repo.Writer) (*repo.Package, error)) (written, error) {
	w, err := ar.NewWriter()
	if err != nil {
		return written{}, err
	}
	defer w.Close()
	stop := progress(doing, total, w.Done)
	p, err := build(w)
	var v repo.Version
	if err == nil {
		v, err = w.Commit(name, p)
	}
	stop()
	if err != nil {
		return written{}, err
	}
	return written{v.Name, v.ID, p.Inputs.Totals, w.Added()}, nil
}

func (a *app) reportWritten(r written) {
	a.out.linef("Kept %s as %s (%s); %s is new in the archive.", r.Totals.Stored.AsFiles(), r.Name, r.ID.Short(), phrase.Size(r.Added.Bytes))
}
