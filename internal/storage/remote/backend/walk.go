package backend

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// maxPath is PATH_MAX. It ends the walk of a server whose tree has a cycle.
const maxPath = 4096

// Walk reports the regular files under dir. It follows no symlink below dir.
// Each directory is read under [Try], so that one fault does not lose those before it.
func Walk(ctx context.Context, dir string, fn func(Info) error, readDir func(dir string) ([]fs.FileInfo, error)) error {
	if len(dir) > maxPath {
		return fmt.Errorf("a directory's path is longer than %d bytes", maxPath)
	}
	var entries []fs.FileInfo
	err := Try(ctx, func() (err error) {
		entries, err = readDir(dir)
		return err
	})
	if err != nil {
		return err
	}
	for _, fi := range entries {
		if fi.Name() == "" || strings.Contains(fi.Name(), "/") || CheckName(fi.Name()) != nil {
			continue
		}
		path := Below(dir, fi.Name())
		if fi.IsDir() {
			// A subdirectory may be removed while we walk.
			if err := Walk(ctx, path, fn, ignoringMissing(readDir)); err != nil {
				return err
			}
		} else if info, err := RegularInfo(path, fi); err == nil {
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

// RegularInfo describes a regular file, and refuses any other.
func RegularInfo(path string, fi fs.FileInfo) (Info, error) {
	if !fi.Mode().IsRegular() {
		return Info{}, ErrNotFile
	}
	return Info{Name: path, Size: fi.Size(), ModTime: fi.ModTime()}, nil
}
