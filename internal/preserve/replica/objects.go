package replica

import (
	"context"
	"errors"
	"io/fs"
	"iter"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/spill"
)

const (
	// batchSize is how many objects share one sync of a folder's disk.
	batchSize = 1024
	// maxTakenBack bounds the memory for undoing a version. Of one with more objects, gc takes the rest.
	maxTakenBack = 1 << 18
)

// copyVersions returns the versions that are not done. One that the source has partly
// lost is copied too: the rest of it is worth a copy, and needs a name to outlive gc.
func (t *transfer) copyVersions(ctx context.Context, w *copies.Writer, versions []repo.Version) (rest []repo.Version, err error) {
	if err := w.Furnish(ctx); err != nil {
		return versions, err
	}
	work := spill.New(byVersion)
	defer work.Close()
	versions, err = t.findWork(ctx, w, versions, work)
	if err != nil {
		return versions, err
	}
	known := len(t.result.Damage)
	defer func() { fixity.Locate(ctx, t.view(), versions, t.result.Damage[known:]) }()
	next, stop := iter.Pull(work.All())
	defer stop()
	n, more := next()
	for i, v := range versions {
		clear(t.written)
		t.sentBefore = t.result.Sent
		var batch []copies.Mending
		for more && n.version == uint32(i) {
			batch = append(batch, n.mending())
			n, more = next()
			if len(batch) == batchSize || !more || n.version != uint32(i) {
				if err := t.send(ctx, w, batch); err != nil {
					return versions[i:], err
				}
				batch = batch[:0]
			}
		}
		if err := work.Err(); err != nil {
			return versions[i:], err
		}
		if err := t.name(ctx, w, v); err != nil {
			return versions[i:], err
		}
	}
	return nil, nil
}

func (t *transfer) send(ctx context.Context, w *copies.Writer, batch []copies.Mending) error {
	failure := w.Mend(ctx, batch, t.sources, t.sent)
	err := failure
	for i := range batch {
		m := &batch[i]
		if m.From != nil && len(t.written) < maxTakenBack {
			t.written[m.Hash] = true
		}
		t.count(m)
		if err == nil {
			err = t.blameSource(ctx, m)
		}
	}
	if failure != nil && !errors.Is(failure, remote.ErrUnreachable) && !errors.Is(failure, fs.ErrPermission) {
		return &misfitError{failure}
	}
	return err
}

// count accounts for one object at the destination.
func (t *transfer) count(m *copies.Mending) {
	if !m.Row.Trouble() {
		t.ledger.Add(m.Row)
	}
	switch {
	case m.Row.State == index.Cold:
		t.result.Cold++
	case m.Mended():
		t.result.Sent.Add(m.Row.Size)
	case m.Found == nil && !m.Row.Hash.IsZero():
		t.result.Verified.Add(m.Row.Size)
	}
}

// blameSource looks into an object that did not come from the source, and returns a failure of that site.
func (t *transfer) blameSource(ctx context.Context, m *copies.Mending) error {
	if m.Lack == nil && (m.From == nil || m.From == t.from.Site) {
		return nil
	}
	_, found := t.from.Frame(ctx, m.Hash, new([]byte))
	row := t.from.Row(m.Hash, 0, found)
	if row.State == index.Cold {
		t.cold[m.Hash] = m.Lack // nil if another site had it
		return nil
	}
	switch {
	case row.State.Damaged():
		row.NoCopy = m.Row.NoCopy
		t.ledger.Add(row)
		t.damage(fixity.ObjectProblem(t.from.Site, m.Hash, found))
	case m.Lack != nil:
		return m.Lack
	}
	if m.Lack != nil {
		t.ledger.Add(m.Row) // an older row may still say that it is there
	}
	return nil
}

func (t *transfer) damage(p fixity.Problem) {
	t.result.Damage = t.result.Unlisted.List(t.result.Damage, p)
}
