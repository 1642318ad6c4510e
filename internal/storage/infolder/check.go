package infolder

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Frame returns the file of h as the disk has it, past the page cache and
// unverified. It lies in *buf, which grows as needed.
func (s *Store) Frame(ctx context.Context, h layout.Hash, buf *[]byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	path := s.Path(layout.ObjectPath(h))
	frame, err := readUncached(path, buf)
	return frame, readError(h, path, err)
}

// Read returns a small file, from the disk where the kernel will ask it.
func (s *Store) Read(_ context.Context, path string, limit int64) ([]byte, error) {
	file, err := os.OpenFile(s.Path(path), os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	_ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED)
	return remote.ReadAll(file, limit)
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

// Move implements [storage.Store].
func (s *Store) Move(_ context.Context, from, to string) error {
	if err := s.step("move"); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(s.Path(to)), 0o777); err != nil {
		return err
	}
	if err := os.Rename(s.Path(from), s.Path(to)); err != nil {
		return err
	}
	return syncWith(unix.Fsync, filepath.Dir(s.Path(to)))
}

// Suspect touches the file of h, so that the next writer of its content reads it back.
func (s *Store) Suspect(h layout.Hash) {
	_ = unix.Chown(s.Path(layout.ObjectPath(h)), -1, -1) // it may be missing, or not ours to touch
}
