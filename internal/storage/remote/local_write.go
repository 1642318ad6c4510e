package remote

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// writeDurably writes and syncs a temporary file, has publish give it its
// name, and syncs the directory.
func writeDurably(path string, data []byte, publish func(from, to string) error) error {
	if err := makeDirs(parent(path)); err != nil {
		return err
	}
	tmp := temporaryBeside(path)
	f, err := os.OpenFile(tmp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err == nil {
		err = publish(tmp, path)
	}
	if err != nil {
		_ = os.Remove(tmp) // List hides it if it stays
		return err
	}
	return syncDir(parent(path))
}

// makeDirs is os.MkdirAll that also syncs each new directory's entry.
func makeDirs(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeDirs(parent(dir)); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o777); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncDir(parent(dir))
}

func syncDir(dir string) error {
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
