package infolder

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/storage/layout"
)

// Frame returns the file of h as the disk has it, past the page cache and
// unverified. It lies in *buf, which grows as needed.
func (s *Store) Frame(h layout.Hash, buf *[]byte) ([]byte, error) {
	path := s.Path(layout.ObjectPath(h))
	frame, err := readUncached(path, buf)
	return frame, readError(h, path, err)
}

// readError tells damage from a failure that says nothing about the object.
func readError(h layout.Hash, path string, err error) error {
	if err == nil {
		return nil
	}
	switch errno, _ := errors.AsType[unix.Errno](err); errno {
	case unix.ENOENT, unix.EIO, unix.EFBIG, unix.EBADMSG, unix.EUCLEAN:
		return &layout.DamageError{Hash: h, Cause: err}
	}
	return &fs.PathError{Op: "read", Path: path, Err: err}
}

// SetAside moves a damaged file into the damaged folder. It is never deleted:
// most of its bytes are probably still good.
func (s *Store) SetAside(rel string) error {
	if err := s.step("set aside"); err != nil {
		return err
	}
	to := s.Path(layout.AsidePath(rel))
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	if err := os.Rename(s.Path(rel), to); !os.IsNotExist(err) {
		return err
	}
	return nil
}

// Suspect touches the file of h, so that the next writer of its content reads it back.
func (s *Store) Suspect(h layout.Hash) {
	_ = unix.Chown(s.Path(layout.ObjectPath(h)), -1, -1) // it may be missing, or not ours to touch
}
