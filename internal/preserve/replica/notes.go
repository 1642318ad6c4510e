package replica

import (
	"context"
	"errors"
	"io/fs"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// copyNotes gives the destination the metadata and verdicts that it lacks of the given versions.
func (t *transfer) copyNotes(ctx context.Context, w *copies.Writer, versions []repo.Version) error {
	notes, err := t.from.Notes(ctx, layout.NoteDirs...)
	if err != nil || len(notes) == 0 {
		return err
	}
	there, err := t.to.Notes(ctx, layout.NoteDirs...)
	if err != nil {
		return err
	}
	wanted, has := map[repo.Name]bool{}, map[layout.Note]bool{}
	for _, v := range versions {
		wanted[v.Name] = true
	}
	for _, n := range there {
		has[n] = true
	}
	for _, n := range notes {
		if has[n] || !wanted[copies.SubjectOf(n)] {
			continue
		}
		data, err := t.from.ReadNote(ctx, n)
		if errors.Is(err, copies.ErrBadNote) || errors.Is(err, fs.ErrNotExist) {
			t.result.Damage = append(t.result.Damage, fixity.NoteProblem(t.from.Site, n, err))
			if data, _ = t.sources.Note(ctx, n); data == nil {
				continue
			}
		} else if err != nil {
			return err
		}
		if err := w.PutNote(ctx, &n, data); err != nil {
			return err
		}
		t.result.Notes++
		t.ledger.Add(t.to.FileRow(n.Path(), index.OK))
	}
	return nil
}
