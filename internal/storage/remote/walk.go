package remote

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// maxPath is PATH_MAX. It ends the walk of a server whose tree has a cycle.
const maxPath = 4096

// walk reports the regular files under dir. It follows no symlink below dir.
func walk(dir string, fn func(Info) error, readDir func(dir string) ([]fs.FileInfo, error)) error {
	if len(dir) > maxPath {
		return fmt.Errorf("a directory's path is longer than %d bytes", maxPath)
	}
	entries, err := readDir(dir)
	if err != nil {
		return err
	}
	for _, fi := range entries {
		if fi.Name() == "" || strings.Contains(fi.Name(), "/") || checkName(fi.Name()) != nil {
			continue
		}
		path := below(dir, fi.Name())
		if fi.IsDir() {
			// A subdirectory may be removed while we walk.
			if err := walk(path, fn, ignoringMissing(readDir)); err != nil {
				return err
			}
		} else if info, err := regularInfo(path, fi); err == nil {
			if err := fn(info); err != nil {
				return err
			}
		}
	}
	return nil
}

func ignoringMissing(readDir func(string) ([]fs.FileInfo, error)) func(string) ([]fs.FileInfo, error) {
	return func(dir string) ([]fs.FileInfo, error) {
		entries, err := readDir(dir)
		if errors.Is(err, fs.ErrNotExist) {
			return nil, nil
		}
		return entries, err
	}
}
