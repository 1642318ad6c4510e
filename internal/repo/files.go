package repo

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/onserver"
	"example.org/reprise/internal/storage/remote"
)

// files is how an archive is read, wherever it lies.
type files interface {
	// Get returns the verified bytes of an object, in buf if they fit.
	Get(ctx context.Context, h Hash, buf []byte) ([]byte, error)
	// NameFiles returns those of one name. An empty part matches any.
	NameFiles(ctx context.Context, collection, name string) ([]layout.NameFile, error)
	ReadName(ctx context.Context, f layout.NameFile) ([]byte, error)
}

// batch is how it is written.
type batch interface {
	Put(h Hash, data []byte) error
	Sync() (layout.Added, error)
	// NameFiles answers from no cache.
	NameFiles(collection, name string) ([]layout.NameFile, error)
	CreateFile(path string, data []byte, mode fs.FileMode) error
	TempFile() (*os.File, error)
	Close() error
}

var (
	_ files = (*onserver.Store)(nil)
	_ batch = (*onserver.Batch)(nil)
)

// fsFiles reads an archive from a file system, such as a zip file.
type fsFiles struct{ fs.FS }

func (f fsFiles) Get(_ context.Context, h Hash, buf []byte) ([]byte, error) {
	frame, err := f.read(layout.ObjectPath(h), layout.MaxFrameSize)
	if err != nil {
		return nil, &DamageError{Hash: h, Cause: err}
	}
	return layout.Unpack(buf, frame, h)
}

func (f fsFiles) NameFiles(_ context.Context, collection, name string) ([]layout.NameFile, error) {
	return layout.ListNameFiles(f.FS, collection, name)
}

func (f fsFiles) ReadName(_ context.Context, name layout.NameFile) ([]byte, error) {
	return f.read(name.Path(), layout.MaxNameFile)
}

func (f fsFiles) read(path string, limit int64) ([]byte, error) {
	file, err := f.Open(path)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, pathErr.Err
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	return remote.ReadAll(file, limit)
}

// folderFiles reads an archive from a folder, and its objects faster than fsFiles would.
type folderFiles struct {
	fsFiles
	store *infolder.Store
}

func (f folderFiles) Get(_ context.Context, h Hash, buf []byte) ([]byte, error) {
	return f.store.Get(h, buf)
}

type folderBatch struct {
	*infolder.Batch
	folder fs.FS
}

func (b folderBatch) NameFiles(collection, name string) ([]layout.NameFile, error) {
	return layout.ListNameFiles(b.folder, collection, name)
}

// newBatch creates the archive if need be.
func (a *Archive) newBatch() (batch, error) {
	switch {
	case a.hosted != nil:
		return a.hosted.Batch()
	case a.store == nil:
		return nil, remote.ErrReadOnly
	}
	b, err := a.store.Batch()
	if err != nil {
		return nil, err
	}
	if err := b.Furnish(); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	return folderBatch{b, os.DirFS(a.Dir())}, nil
}
