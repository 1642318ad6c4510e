package hostfs

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// RenameNoReplace moves a file to a name that has to be free. Of those that race for it, one wins.
func RenameNoReplace(from, to string) error {
	err := unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE)
	if errors.Is(err, unix.EINVAL) || errors.Is(err, unix.ENOSYS) {
		// NFS lacks the flag, but its link is atomic across machines.
		if err = unix.Link(from, to); err == nil {
			_ = unix.Unlink(from) // the file has its name all the same
		}
	}
	if err != nil {
		return &os.PathError{Op: "create", Path: to, Err: err}
	}
	return nil
}

// Unnamed returns a new file on the disk of dir, or of the temporary folder if that is empty. It is gone once it is closed.
func Unnamed(dir string) (*os.File, error) {
	f, err := os.CreateTemp(dir, ".reprise")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(f.Name()); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// CheckWritable finds out now whether the folder dir can be made and filled after a long run.
func CheckWritable(dir string) error {
	for {
		err := unix.Access(dir+"/.", unix.W_OK)
		if !errors.Is(err, unix.ENOENT) || dir == filepath.Dir(dir) {
			return err
		}
		dir = filepath.Dir(dir)
	}
}
