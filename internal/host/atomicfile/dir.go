package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// Dir is filepath.Dir without the cleaning, which would change the meaning of ".." after a symlink.
func Dir(path string) string {
	i := strings.LastIndex(strings.TrimRight(path, "/"), "/")
	switch {
	case i > 0:
		return path[:i]
	case strings.HasPrefix(path, "/"):
		return "/"
	default:
		return "."
	}
}

// MakeDirs makes dir and its missing parents, as private and as durable as a file written with o.
func MakeDirs(dir string, o Options) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) || dir == Dir(dir) {
		return err
	}
	if err := MakeDirs(Dir(dir), o); err != nil {
		return err
	}
	mode := fs.FileMode(0o777)
	if o.Mode == Private {
		mode = 0o700
	}
	if err := os.Mkdir(dir, mode); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if !o.Durable {
		return nil
	}
	return SyncDir(Dir(dir))
}

// SyncDir puts the names in dir on disk.
func SyncDir(dir string) error {
	d, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer d.Close()
	// Some network file systems cannot sync a directory.
	if err := d.Sync(); !errors.Is(err, unix.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}
