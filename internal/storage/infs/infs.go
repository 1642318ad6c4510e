// Package infs reads an archive's files from an [fs.FS], such as the zip file in a bundle.
package infs

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Store is a [storage.Store] that takes no writes.
type Store struct{ FS fs.FS }

var _ storage.Store = Store{}

// Get implements [storage.Reader].
func (s Store) Get(ctx context.Context, h layout.Hash, buf []byte) ([]byte, error) {
	frame, err := s.Frame(ctx, h, nil)
	if err != nil {
		return nil, err
	}
	return layout.Unpack(buf, frame, h)
}

// Collections implements [storage.Reader].
func (s Store) Collections(context.Context) ([]string, error) {
	names, err := layout.ListFolder(s.FS, layout.NamesDir)
	return slices.DeleteFunc(names, func(name string) bool {
		info, err := fs.Stat(s.FS, layout.NamesDir+"/"+name)
		return err != nil || !info.IsDir()
	}), err
}

// NameFiles implements [storage.Reader].
func (s Store) NameFiles(_ context.Context, collection, name string) ([]layout.NameFile, error) {
	return layout.ListNameFiles(s.FS, collection, name)
}

// ReadName implements [storage.Reader].
func (s Store) ReadName(ctx context.Context, f layout.NameFile) ([]byte, error) {
	return s.Read(ctx, f.Path(), layout.MaxNameFile)
}

// Frame implements [storage.Inspector].
func (s Store) Frame(ctx context.Context, h layout.Hash, _ *[]byte) ([]byte, error) {
	frame, err := s.Read(ctx, layout.ObjectPath(h), layout.MaxFrameSize)
	if err != nil {
		return nil, &layout.DamageError{Hash: h, Cause: err}
	}
	return frame, nil
}

// Stat implements [storage.Inspector].
func (Store) Stat(layout.Hash) (layout.ObjectInfo, error) {
	return layout.ObjectInfo{}, errors.ErrUnsupported
}

// Read implements [storage.Inspector].
func (s Store) Read(_ context.Context, path string, limit int64) ([]byte, error) {
	file, err := s.FS.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	return remote.ReadAll(file, limit)
}

// List implements [storage.Inspector].
func (s Store) List(_ context.Context, dir string, fn func(path string) error) error {
	return fs.WalkDir(s.FS, cmp.Or(dir, "."), func(path string, e fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil || e.IsDir():
			return err
		}
		return fn(path)
	})
}

// Batch refuses.
func (Store) Batch() (storage.Batch, error) { return nil, remote.ErrReadOnly }

// Hold refuses: nothing can take what is there.
func (Store) Hold() (storage.Hold, error) { return nil, errors.ErrUnsupported }

// Lock refuses.
func (Store) Lock(string) (func(), error) { return nil, remote.ErrReadOnly }

// Move refuses.
func (Store) Move(context.Context, string, string) error { return remote.ErrReadOnly }

// RefreshCatalog refuses.
func (Store) RefreshCatalog(context.Context) error { return remote.ErrReadOnly }

// Sweep refuses.
func (Store) Sweep(context.Context, storage.Marker, bool, func(layout.ObjectInfo)) error {
	return remote.ErrReadOnly
}

// Traits implements [storage.Store].
func (Store) Traits() storage.Traits { return storage.Traits{} }

// FailAt does nothing, since there are no write steps.
func (Store) FailAt(func(string) error) {}

// Close leaves the file system to its owner.
func (Store) Close() {}
