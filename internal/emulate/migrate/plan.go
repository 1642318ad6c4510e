package migrate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/repo"
)

// Request says what a migration is to convert, and on which machine.
type Request struct {
	Sources  []string // files of this machine, one folder, or the name of a package
	Formats  []string // as for [Originals]
	ViewPath string   // if empty, the workflow's, or one that opens the first file
	WorkDir  string   // under which it keeps its progress
}

// Begin keeps the originals, chooses the view-path, and takes up what the same migration has left unfinished.
// It returns how many files are still to do. If it succeeds, the caller calls [Migration.Close].
func (m *Migration) Begin(ctx context.Context, r Request) (pending int, err error) {
	m.hold, m.catalogue = m.Archive.Hold(), viewpath.Open(m.Archive)
	originals, err := m.plan(ctx, r)
	if err == nil {
		err = m.takeUp(r.WorkDir, originals)
	}
	if err != nil {
		m.Close(false)
	}
	return len(m.pending), err
}

func (m *Migration) plan(ctx context.Context, r Request) ([]Original, error) {
	name, err := m.keepOriginals(ctx, r.Sources)
	if err != nil {
		return nil, err
	}
	var source *repo.Package
	m.Source, source, err = m.hold.Open(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("there is no file %s, and %w", name, err)
	}
	originals, err := Originals(ctx, m.Archive, &source.Inputs.Root, m.Identifier, r.Formats)
	if err != nil {
		return nil, err
	}
	if stage := cmp.Or(r.ViewPath, m.Workflow.ViewPath); stage != "" {
		m.Path, err = m.catalogue.To(ctx, stage)
	} else {
		m.Path, err = m.catalogue.For(ctx, originals[0].File)
	}
	return originals, err
}

// keepOriginals returns the name of the package that holds the files to migrate.
func (m *Migration) keepOriginals(ctx context.Context, sources []string) (string, error) {
	if _, err := os.Stat(sources[0]); errors.Is(err, os.ErrNotExist) && len(sources) == 1 {
		return sources[0], nil
	}
	w, err := m.Archive.NewWriter()
	if err != nil {
		return "", err
	}
	defer w.Close()
	tree, err := putOriginals(ctx, w, sources)
	if err != nil {
		return "", err
	}
	name := repo.Name{Collection: m.Name.Collection, Name: m.Name.Name + ".source"}
	if v, err := m.Archive.Find(name.String()); err == nil {
		if p, err := m.Archive.Load(ctx, v.ID); err == nil && p.Inputs.Root.Tree == tree.Root.Tree {
			return v.Name.String(), nil
		}
	}
	v, err := w.Commit(name, &repo.Package{Description: repo.String("The originals of " + m.Name.String()), Inputs: tree})
	return v.Name.String(), err
}
