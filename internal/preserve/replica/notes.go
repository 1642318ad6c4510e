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

// planNotes finds the metadata and verdicts that the destination lacks.
func (t *transfer) planNotes(ctx context.Context) error {
	notes, err := t.from.Notes(ctx, layout.NoteDirs...)
	if err != nil || len(notes) == 0 {
		return err
	}
	there, err := t.to.Notes(ctx, layout.NoteDirs...)
	has := map[layout.Note]bool{}
	for _, n := range there {
		has[n] = true
	}
	t.notes = map[repo.Name][]layout.Note{}
	for _, n := range notes {
		name := copies.SubjectOf(n)
		if !has[n] && !t.evidence.Withdrawn(n) {
			t.notes[name] = append(t.notes[name], n)
		}
	}
	return err
}

// copyNotes sends those of one version.
func (t *transfer) copyNotes(ctx context.Context, w *copies.Writer, name repo.Name) error {
	for _, n := range t.notes[name] {
		data, err := t.from.ReadNote(ctx, n)
		if errors.Is(err, copies.ErrBadNote) || errors.Is(err, fs.ErrNotExist) {
			t.damage(fixity.NoteProblem(t.from.Site, n, err))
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
