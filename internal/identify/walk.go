package identify

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
)

// File is a regular file that has been looked at.
type File struct {
	Path repo.String `json:"path"`
	Size int64       `json:"size"`
	Result
	Error string `json:"error,omitempty"` // why it could not be read

	Modified time.Time `json:"-"`
	SHA256   repo.Hash `json:"-"` // only within a package
}

// File identifies a file of this machine.
func (id Identifier) File(path string) (File, error) {
	found := File{Path: repo.String(path)}
	f, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return found, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = &fs.PathError{Op: "identify", Path: path, Err: errors.New("not a regular file")}
	}
	if err == nil {
		found.Size, found.Modified = info.Size(), info.ModTime()
		found.Result, err = id.Identify(path, f, info.Size())
	}
	return found, err
}

func (f File) failing(err error) File {
	if err != nil {
		f.Result, f.Error = Result{Basis: ByNothing}, err.Error()
	}
	return f
}

// Folder calls fn for the file at top, or for each one below it. It follows no symlink but top itself.
func (id Identifier) Folder(ctx context.Context, top string, fn func(File) error) error {
	if info, err := os.Stat(top); err != nil {
		return err
	} else if !info.IsDir() {
		f, err := id.File(top)
		return fn(f.failing(err))
	}
	return filepath.WalkDir(top+"/", func(path string, e fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return fn(File{Path: repo.String(path)}.failing(err))
		case !e.Type().IsRegular():
			return ctx.Err()
		}
		f, err := id.File(path)
		return fn(f.failing(err))
	})
}

// Stored identifies a file of a package, whose path is given.
func (id Identifier) Stored(ctx context.Context, ar *repo.Archive, path string, e *repo.Entry) File {
	f := File{Path: repo.String(path), Size: e.Size, Modified: e.MTime.Time(), SHA256: e.SHA256}
	r, err := treefs.NewReader(ctx, ar, &e.Content)
	if err == nil {
		f.Result, err = id.Identify(path, r, e.Size)
	}
	return f.failing(err)
}

// Package calls fn for each file that is stored whole in p. It passes over those for which skip, if not nil, is true.
func (id Identifier) Package(ctx context.Context, ar *repo.Archive, p *repo.Package, skip func(*repo.Entry) bool, fn func(File) error) error {
	for _, tree := range p.Trees() {
		err := ar.Walk(ctx, &tree.Root, func(path string, e *repo.Entry) error {
			if e.Type != repo.TypeFile || e.MetadataOnly() || e.External() || e.Trimmed != nil || skip != nil && skip(e) {
				return nil
			}
			return fn(id.Stored(ctx, ar, tree.Folder+path, e))
		})
		if err != nil {
			return err
		}
	}
	return nil
}
