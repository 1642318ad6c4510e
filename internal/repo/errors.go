package repo

import (
	"errors"
	"fmt"
	"syscall"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/remote"
)

var (
	// ErrNotFound means that no package has the given name.
	ErrNotFound = errors.New("no such package")
	// ErrNoPackages comes with ErrNotFound when the archive has none at all.
	ErrNoPackages = errors.New("holds no packages")
	// ErrMetadataOnly means that a file was seen but its content was not kept.
	ErrMetadataOnly = errors.New("its content was not recorded, only its metadata")
	// ErrExternal means that a file's content lies outside the archive, which
	// was not told to follow references.
	ErrExternal = errors.New("its content is external")

	errTooLarge = fmt.Errorf("the tree is past the limit of %d entries or %d levels", MaxEntries, MaxDepth)
)

// WriteError is a failure to write to the archive, as opposed to one to read
// what was to be stored. All that had a name before it is whole.
type WriteError struct {
	Dir string
	Err error
}

func (e *WriteError) Unwrap() error { return e.Err }

// Forbidden reports whether the user may not write there at all.
func (e *WriteError) Forbidden() bool {
	return errors.Is(e.Err, syscall.EACCES) || errors.Is(e.Err, syscall.EPERM) || errors.Is(e.Err, syscall.EROFS)
}

func (e *WriteError) Error() string {
	errno, _ := errors.AsType[syscall.Errno](e.Err)
	if errors.Is(e.Err, remote.ErrReadOnly) {
		return fmt.Sprintf("the archive %s can only be read", e.Dir)
	}
	switch {
	case storage.Full(errno):
		return fmt.Sprintf("the archive %s is full (%v); earlier packages are whole", e.Dir, errno)
	case e.Forbidden():
		return fmt.Sprintf("cannot write to the archive %s (%v)", e.Dir, errno)
	default:
		return fmt.Sprintf("cannot write to the archive %s: %v", e.Dir, e.Err)
	}
}
