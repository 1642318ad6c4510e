package repo

import (
	"context"
	"errors"
	"io/fs"
	"os"

	"example.org/reprise/internal/storage/hosted"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/store"
)

// files is how an archive is read, wherever it lies.
type files interface {
	// Get returns the verified bytes of an object, in buf if they fit.
	Get(ctx context.Context, h Hash, buf []byte) ([]byte, error)
	// NameFiles returns those of one name. An empty part matches any.
	NameFiles(ctx context.Context, collection, name string) ([]store.NameFile, error)
	ReadName(ctx context.Context, f store.NameFile) ([]byte, error)
}

// batch is how it is written.
type batch interface {
	Put(h Hash, data []byte) error
	Sync() (store.Added, error)
	// NameFiles answers from no cache.
	NameFiles(collection, name string) ([]store.NameFile, error)
	CreateFile(path string, data []byte, mode fs.FileMode) error
	TempFile() (*os.File, error)
	Close() error
}

var (
	_ files = (*hosted.Store)(nil)
	_ batch = (*hosted.Batch)(nil)
)

// fsFiles reads an archive from a file system, such as a zip file.
type fsFiles struct{ fs.FS }

func (f fsFiles) Get(_ context.Context, h Hash, buf []byte) ([]byte, error) {
	frame, err := f.read(store.ObjectPath(h), store.MaxFrameSize)
	if err != nil {
		return nil, &DamageError{Hash: h, Cause: err}
	}
	return store.Unpack(buf, frame, h)
}

func (f fsFiles) NameFiles(_ context.Context, collection, name string) ([]store.NameFile, error) {
	return store.ListNameFiles(f.FS, collection, name)
}

func (f fsFiles) ReadName(_ context.Context, name store.NameFile) ([]byte, error) {
	return f.read(name.Path(), store.MaxNameFile)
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
	store *store.Store
}

func (f folderFiles) Get(_ context.Context, h Hash, buf []byte) ([]byte, error) {
	return f.store.Get(h, buf)
}

type folderBatch struct {
	*store.Batch
	folder fs.FS
}

func (b folderBatch) NameFiles(collection, name string) ([]store.NameFile, error) {
	return store.ListNameFiles(b.folder, collection, name)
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
