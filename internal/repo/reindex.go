package repo

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// Reindex throws the index away and builds it from the files. It returns the
// number of objects and their size on disk. The dates of checks and the stat
// cache start anew. It also rewrites the catalogue, which is all that an archive on a server has.
func (a *Archive) Reindex(ctx context.Context) (Count, error) {
	var total Count
	if a.index == nil {
		return total, a.writeError(a.store.RefreshCatalog(ctx))
	}
	if _, err := os.Stat(filepath.Join(a.Dir(), layout.ObjectsDir)); os.IsNotExist(err) && !a.index.Exists() {
		return total, nil // there is nothing to index
	}
	if err := errors.Join(a.store.RefreshCatalog(ctx), a.index.Reset()); err != nil {
		return total, a.writeError(err)
	}
	const rowsPerWrite = 1 << 16
	var rows []index.Object
	err := a.store.List(ctx, layout.ObjectsDir, func(path string) error {
		h, ok := layout.ParseObjectPath(path)
		if !ok {
			return nil
		}
		o, err := a.store.Stat(h)
		if errors.Is(err, fs.ErrNotExist) {
			return nil // gc is at work
		} else if err != nil {
			return err
		}
		total.Add(o.Size)
		rows = append(rows, index.Object{Hash: h, Size: o.Size})
		if len(rows) == rowsPerWrite {
			err, rows = a.index.SetObjects(rows), nil
		}
		return a.writeError(err)
	})
	return total, cmp.Or(err, a.writeError(a.index.SetObjects(rows)))
}
