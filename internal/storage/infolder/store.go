// Package infolder keeps an archive's files in a folder of this machine, with locks
// against gc and one sync for many objects. docs/format.md derives the order of
// every write here from the crash invariants.
package infolder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/infs"
	"example.org/reprise/internal/storage/layout"
)

// Store is the folder of one archive. It is safe for concurrent use, by
// goroutines and by processes.
type Store struct {
	dir   string
	names infs.Store // reads them as from any file system
	fault func(step string) error
}

var _ storage.Store = (*Store)(nil)

// New returns the store in dir. It touches nothing.
func New(dir string) *Store { return &Store{dir: dir, names: infs.Store{FS: os.DirFS(dir)}} }

// Traits implements [storage.Store].
func (*Store) Traits() storage.Traits { return storage.Traits{Local: true} }

// FailAt implements [storage.Store].
func (s *Store) FailAt(fault func(step string) error) { s.fault = fault }

// Close has no connections to drop.
func (*Store) Close() {}

// Path returns the place of a file given relative to the archive.
func (s *Store) Path(rel string) string { return s.dir + "/" + rel }

// Get returns the verified bytes of h, in buf if it is large enough.
func (s *Store) Get(_ context.Context, h layout.Hash, buf []byte) ([]byte, error) {
	frame := getBuffer()
	defer buffers.Put(frame)
	path := s.Path(layout.ObjectPath(h))
	if err := readFrame(path, frame); err != nil {
		return nil, readError(h, path, err)
	}
	return layout.Unpack(buf, *frame, h)
}

// Collections implements [storage.Reader].
func (s *Store) Collections(ctx context.Context) ([]string, error) { return s.names.Collections(ctx) }

// NameFiles implements [storage.Reader].
func (s *Store) NameFiles(ctx context.Context, collection, name string) ([]layout.NameFile, error) {
	return s.names.NameFiles(ctx, collection, name)
}

// ReadName implements [storage.Reader].
func (s *Store) ReadName(ctx context.Context, f layout.NameFile) ([]byte, error) {
	return s.names.ReadName(ctx, f)
}

// Stat describes the file of h without reading it.
func (s *Store) Stat(h layout.Hash) (layout.ObjectInfo, error) {
	var st unix.Stat_t
	path := s.Path(layout.ObjectPath(h))
	if err := unix.Stat(path, &st); err != nil {
		return layout.ObjectInfo{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	return layout.ObjectInfo{Hash: h, Size: st.Size, Changed: time.Unix(st.Ctim.Unix()), Inode: st.Ino}, nil
}

// each calls fn for every object, in order of hash. Files that are not named
// like objects are passed over.
func (s *Store) each(fn func(layout.Hash) error) error {
	for i := range 256 {
		prefix := fmt.Sprintf("%02x", i)
		entries, err := os.ReadDir(filepath.Join(s.dir, layout.ObjectsDir, prefix))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		for _, e := range entries {
			if h, ok := layout.ParseObjectPath(layout.ObjectsDir + "/" + prefix + "/" + e.Name()); ok {
				if err := fn(h); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *Store) step(label string) error {
	if s.fault == nil {
		return nil
	}
	return s.fault(label)
}
