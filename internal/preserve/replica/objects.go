package replica

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// batchSize is how many objects share one sync of a folder's disk.
const batchSize = 1024

// copyObjects returns the versions that may now be named. One that the source
// has partly lost is among them: the rest of it is worth a copy, and needs a name to outlive gc.
func (t *transfer) copyObjects(ctx context.Context, w *copies.Writer, versions []repo.Version) ([]repo.Version, error) {
	view := t.sources.Without(t.set.Here).Lend(t.set.Archive, func(*layout.DamageError) {})
	versions, hashes, err := t.walk(ctx, view, versions)
	if err != nil {
		return nil, err
	}
	if err := w.Pin(ctx, hashes); err != nil {
		return nil, err
	}
	work, err := t.lacking(ctx, hashes)
	if err != nil {
		return nil, err
	}
	defer func() { fixity.Locate(ctx, view, versions, t.result.Damage) }()
	for batch := range slices.Chunk(work, batchSize) {
		err := w.Mend(ctx, batch, t.sources, t.sent)
		for i := range batch {
			err = t.note(ctx, &batch[i], err)
		}
		if err != nil {
			return nil, err
		}
	}
	return versions, nil
}

// walk returns the versions that can be walked, and their objects.
func (t *transfer) walk(ctx context.Context, view *repo.Archive, all []repo.Version) (versions []repo.Version, hashes []layout.Hash, err error) {
	seen := map[layout.Hash]bool{}
	fresh := repo.Visitor{
		Object: func(h layout.Hash, _ string) error {
			if !seen[h] {
				seen[h], hashes = true, append(hashes, h)
			}
			return nil
		},
		Unreadable: func(_ string, err error) error {
			_, silent := errors.AsType[*copies.SilenceError](err)
			if _, damaged := errors.AsType[*layout.DamageError](err); damaged && (!silent || t.from == t.evidence.Here) {
				return nil // it shows when the object is asked for
			}
			return err
		},
	}
	visitor := fresh
	for _, v := range all {
		err := view.Visit(ctx, v.ID, &visitor)
		if silence, silent := errors.AsType[*copies.SilenceError](err); silent {
			return nil, nil, silence.Reason
		}
		switch {
		case ctx.Err() != nil:
			return nil, nil, ctx.Err()
		case err != nil:
			t.refuse(v.Name, "%v", err)
			visitor = fresh // what it has seen, it has not seen to the end
		default:
			versions = append(versions, v)
		}
	}
	return versions, hashes, nil
}

// lacking returns the objects that the destination does not have, or has never shown to be good.
func (t *transfer) lacking(ctx context.Context, hashes []layout.Hash) ([]copies.Mending, error) {
	listed, err := t.to.Objects(ctx)
	if err != nil {
		return nil, err
	}
	rows, err := t.set.Index.Objects(t.to.Place)
	var work []copies.Mending
	for _, h := range hashes {
		row, known := rows[h]
		switch {
		case !listed[h]:
			work = append(work, copies.Mending{Hash: h, Found: &layout.DamageError{Hash: h, Cause: fs.ErrNotExist}})
		case known && row.State == index.OK:
		case len(t.to.Plugin) > 0: // it may be on tape, which scrub reads in order
		default:
			work = append(work, copies.Mending{Hash: h})
		}
	}
	return work, err
}

// note accounts for one object, and returns failure, or a failure of the source.
func (t *transfer) note(ctx context.Context, m *copies.Mending, failure error) error {
	if m.Row.State == index.OK {
		t.ledger.Add(m.Row)
	}
	switch {
	case m.Mended():
		t.result.Sent.Add(m.Row.Size)
	case m.Found == nil && !m.Row.Hash.IsZero():
		t.result.Verified.Add(m.Row.Size)
	}
	if failure != nil || m.Lack == nil && (m.From == nil || m.From == t.from.Site) {
		return failure
	}
	_, err := t.from.Frame(ctx, m.Hash, new([]byte))
	switch state := copies.StateOf(err); {
	case m.Lack != nil && (state == index.OK || state == index.Unreachable):
		return m.Lack
	case state == index.Corrupt || state == index.Missing:
		t.ledger.Add(t.from.Row(m.Hash, 0, err))
		t.result.Damage = append(t.result.Damage, fixity.ObjectProblem(t.from.Site, m.Hash, err))
	}
	if m.Lack != nil {
		t.ledger.Add(m.Row) // an older row may still say that it is there
	}
	return nil
}
