// Package store keeps the files of an archive: objects named by their hash,
// and small write-once files beside them. It knows nothing of what an object
// means. docs/format.md derives the order of every write here from the crash
// invariants.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

// Store is the folder of one archive. It is safe for concurrent use, by
// goroutines and by processes.
type Store struct {
	dir string

	// Fault, if set, is asked before each write step, so that a test can fail exactly one.
	Fault func(step string) error
}

// New returns the store in dir. It touches nothing.
func New(dir string) *Store { return &Store{dir: dir} }

// Dir returns the archive's folder.
func (s *Store) Dir() string { return s.dir }

// Path returns the place of a file given relative to the archive.
func (s *Store) Path(rel string) string { return s.dir + "/" + rel }

// ErrDamaged is what every [DamageError] is.
var ErrDamaged = errors.New("the archive is damaged")

// DamageError says that an object is missing or does not hold what its name promises.
type DamageError struct {
	Hash  Hash
	Cause error
}

// Is is for errors.Is.
func (*DamageError) Is(target error) bool { return target == ErrDamaged }

// Missing reports whether the object's file is gone, as opposed to corrupt.
func (e *DamageError) Missing() bool { return errors.Is(e.Cause, fs.ErrNotExist) }

func (e *DamageError) Error() string {
	if e.Missing() {
		return fmt.Sprintf("object %s is missing from the archive", e.Hash.Short())
	}
	return fmt.Sprintf("object %s is damaged: %v", e.Hash.Short(), e.Cause)
}

// Get returns the verified bytes of h, in buf if it is large enough.
func (s *Store) Get(h Hash, buf []byte) ([]byte, error) {
	frame := getBuffer()
	defer buffers.Put(frame)
	path := s.Path(ObjectPath(h))
	if err := readFrame(path, frame); err != nil {
		return nil, readError(h, path, err)
	}
	return Unpack(buf, *frame, h)
}

// ObjectInfo describes an object's file.
type ObjectInfo struct {
	Hash    Hash
	Size    int64     // as stored
	Changed time.Time // the file's ctime
	Inode   uint64
}

// Stat describes the file of h without reading it.
func (s *Store) Stat(h Hash) (ObjectInfo, error) {
	var st unix.Stat_t
	path := s.Path(ObjectPath(h))
	if err := unix.Stat(path, &st); err != nil {
		return ObjectInfo{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	return ObjectInfo{Hash: h, Size: st.Size, Changed: time.Unix(st.Ctim.Unix()), Inode: st.Ino}, nil
}

// Each calls fn for every object, in order of hash. Files that are not named
// like objects are passed over.
func (s *Store) Each(fn func(Hash) error) error {
	for i := range 256 {
		prefix := fmt.Sprintf("%02x", i)
		entries, err := os.ReadDir(filepath.Join(s.dir, ObjectsDir, prefix))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		for _, e := range entries {
			if h, ok := ParseObjectPath(ObjectsDir + "/" + prefix + "/" + e.Name()); ok {
				if err := fn(h); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (s *Store) step(label string) error {
	if s.Fault == nil {
		return nil
	}
	return s.Fault(label)
}
