package repo

import (
	"context"
	"errors"
	"fmt"

	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// GC deletes the objects that no version uses and no process is working with, but for those that are spared,
// and returns their number and size on disk. With dryRun it only counts them.
//
// It deletes nothing while a name or a directory is damaged, since what lay
// below would look unused.
func (a *Archive) GC(ctx context.Context, dryRun bool, spared ...Hash) (Count, error) {
	marked := map[Hash]bool{}
	for _, h := range spared {
		marked[h] = true
	}
	return a.sweep(ctx, newMarker(ctx, a, func(h Hash) { marked[h] = true }, func(h Hash) bool { return marked[h] }), dryRun)
}

// Discard is GC for the given objects alone. It leaves in unwanted those that no version uses.
func (a *Archive) Discard(ctx context.Context, unwanted map[Hash]bool) error {
	m := newMarker(ctx, a, func(h Hash) { delete(unwanted, h) }, func(h Hash) bool { return !unwanted[h] })
	_, err := a.sweep(ctx, m, false)
	return err
}

func (a *Archive) sweep(ctx context.Context, m *marker, dryRun bool) (freed Count, err error) {
	var gone []Hash
	err = a.store.Sweep(ctx, m, dryRun, func(o layout.ObjectInfo) {
		freed.Add(o.Size)
		gone = append(gone, o.Hash)
	})
	if len(gone) > 0 && !dryRun && a.index != nil {
		_ = a.index.DeleteObjects(index.Here, gone) // a stale row misleads nobody
	}
	if errors.Is(err, remote.ErrReadOnly) {
		err = a.writeError(err)
	}
	return freed, err
}

type marker struct {
	ctx      context.Context
	archive  *Archive
	visitor  Visitor
	packages map[Hash]bool
	marked   func(Hash) bool
}

func newMarker(ctx context.Context, a *Archive, mark func(Hash), marked func(Hash) bool) *marker {
	visitor := Visitor{Object: func(h Hash, _ string) error {
		mark(h)
		return nil
	}}
	return &marker{ctx: ctx, archive: a, visitor: visitor, packages: map[Hash]bool{}, marked: marked}
}

func (m *marker) Marked(h Hash) bool { return m.marked(h) }

func (m *marker) MarkNamed() error {
	versions, err := m.archive.Versions(Name{})
	if err != nil {
		return err
	}
	for _, v := range versions {
		if err = v.Damage; err == nil {
			err = m.MarkPackage(v.ID)
		}
		if err != nil {
			return fmt.Errorf("cannot tell what %s uses, so gc stops: %w. `reprise scrub` repairs it from a replica; or give it up with `reprise rm %[1]s`", v.Name, err)
		}
	}
	return nil
}

func (m *marker) MarkPackage(id Hash) error {
	if m.packages[id] {
		return nil
	}
	m.packages[id] = true
	return m.archive.Visit(m.ctx, id, &m.visitor)
}
