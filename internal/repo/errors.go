package repo

import (
	"errors"
	"fmt"
	"syscall"

	"example.org/reprise/internal/storage/remote"
)

var (
	// ErrNotFound means that no package has the given name.
	ErrNotFound = errors.New("no such package")
	// ErrMetadataOnly means that a file was seen but its content was not kept.
	ErrMetadataOnly = errors.New("its content was not recorded, only its metadata")
	// ErrExternal means that a file's content lies outside the archive, which
	// was not told to follow references.
	ErrExternal = errors.New("its content is external; --allow-external fetches it")

	errTooLarge = fmt.Errorf("the tree is past the limit of %d entries or %d levels", MaxEntries, MaxDepth)
)

// WriteError is a failure to write to the archive, as opposed to one to read
// what was to be stored. All that had a name before it is whole.
type WriteError struct {
	Dir string
	Err error
}

func (e *WriteError) Unwrap() error { return e.Err }

func (e *WriteError) Error() string {
	errno, _ := errors.AsType[syscall.Errno](e.Err)
	if errors.Is(e.Err, remote.ErrReadOnly) {
		return fmt.Sprintf("the archive %s can only be read: choose a folder, s3:// or sftp:// with -a", e.Dir)
	}
	switch errno {
	case syscall.ENOSPC, syscall.EDQUOT:
		return fmt.Sprintf("the archive %s is full (%v); earlier packages are whole. Free space, try `reprise gc`, or choose another archive with -a", e.Dir, errno)
	case syscall.EACCES, syscall.EPERM, syscall.EROFS:
		return fmt.Sprintf("cannot write to the archive %s (%v): choose another with -a", e.Dir, errno)
	default:
		return fmt.Sprintf("cannot write to the archive %s: %v", e.Dir, e.Err)
	}
}
