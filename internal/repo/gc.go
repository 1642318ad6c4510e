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
	var freed Count
	var gone []Hash
	m := &marker{ctx: ctx, archive: a, packages: map[Hash]bool{}, marked: map[Hash]bool{}}
	m.visitor.Object = func(h Hash, _ string) error {
		m.marked[h] = true
		return nil
	}
	for _, h := range spared {
		m.marked[h] = true
	}
	err := a.store.Sweep(ctx, m, dryRun, func(o layout.ObjectInfo) {
		freed.Files++
		freed.Bytes += o.Size
		gone = append(gone, o.Hash)
	})
	if len(gone) > 0 && !dryRun && a.index != nil && a.index.Exists() {
		_ = a.index.Update(func(w *index.Writer) error { // a stale row misleads nobody
			for _, h := range gone {
				w.DeleteObject(h)
			}
			return nil
		})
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
	marked   map[Hash]bool
}

func (m *marker) Marked(h Hash) bool { return m.marked[h] }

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
