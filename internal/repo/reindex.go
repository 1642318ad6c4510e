package repo

import (
	"context"
	"errors"
	"io/fs"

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
	var objects []layout.ObjectInfo
	err := a.store.List(ctx, layout.ObjectsDir, func(path string) error {
		h, ok := layout.ParseObjectPath(path)
		if !ok {
			return nil
		}
		o, err := a.store.Stat(h)
		if errors.Is(err, fs.ErrNotExist) {
			return nil // gc is at work
		}
		objects = append(objects, o)
		total.Files++
		total.Bytes += o.Size
		return err
	})
	if err != nil || len(objects) == 0 && !a.index.Exists() {
		return total, err
	}
	if err := a.store.RefreshCatalog(ctx); err != nil {
		return total, a.writeError(err)
	}
	return total, a.writeError(a.index.Replace(func(w *index.Writer) error {
		for _, o := range objects {
			w.SetObject(index.Object{Hash: o.Hash, Size: o.Size})
		}
		return nil
	}))
}
