package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// MaxFrameSize bounds the file of an object. It allows for the headers of a frame that did not shrink.
const MaxFrameSize = MaxObjectSize + 1<<16

// Frame returns the file of h as the disk has it, past the page cache and
// unverified. It lies in *buf, which grows as needed.
func (s *Store) Frame(h Hash, buf *[]byte) ([]byte, error) {
	path := s.Path(ObjectPath(h))
	frame, err := readUncached(path, buf)
	return frame, readError(h, path, err)
}

// readError tells damage from a failure that says nothing about the object.
func readError(h Hash, path string, err error) error {
	if err == nil {
		return nil
	}
	switch errno, _ := errors.AsType[unix.Errno](err); errno {
	case unix.ENOENT, unix.EIO, unix.EFBIG, unix.EBADMSG, unix.EUCLEAN:
		return &DamageError{Hash: h, Cause: err}
	}
	return &fs.PathError{Op: "read", Path: path, Err: err}
}

// Verify checks that frame holds h.
func Verify(frame []byte, h Hash) error {
	if sum, raw := sumRawFrame(frame); raw && sum == h {
		return nil
	}
	buf := getBuffer()
	defer buffers.Put(buf)
	data, err := Unpack(*buf, frame, h)
	if err == nil {
		*buf = data
	}
	return err
}

// AsidePath returns a new place in the damaged folder for the file rel of an archive.
func AsidePath(rel string) string {
	if h, ok := ParseObjectPath(rel); ok {
		rel = h.String() + objectExt
	}
	ext := filepath.Ext(rel)
	return fmt.Sprintf("%s/%s.%d%s", DamagedDir, strings.TrimSuffix(rel, ext), time.Now().UnixNano(), ext)
}

// SetAside moves a damaged file into the damaged folder. It is never deleted:
// most of its bytes are probably still good.
func (s *Store) SetAside(rel string) error {
	if err := s.step("set aside"); err != nil {
		return err
	}
	to := s.Path(AsidePath(rel))
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	if err := os.Rename(s.Path(rel), to); !os.IsNotExist(err) {
		return err
	}
	return nil
}

// Suspect touches the file of h, so that the next writer of its content reads it back.
func (s *Store) Suspect(h Hash) {
	_ = unix.Chown(s.Path(ObjectPath(h)), -1, -1) // it may be missing, or not ours to touch
}
