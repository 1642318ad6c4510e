package parcel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

type folderSource struct{ *os.Root }

func (s folderSource) list(ctx context.Context, t *tree) error {
	top, err := s.Open(".")
	if err != nil {
		return err
	}
	defer top.Close()
	return listEntry(ctx, t, int(top.Fd()), ".", "")
}

// listEntry enters one name of an open folder, and all below it. The limit on paths ends a cycle of mounts.
func listEntry(ctx context.Context, t *tree, dirfd int, name, path string) error {
	var st unix.Stat_t
	if err := unix.Fstatat(dirfd, name, &st, unix.AT_SYMLINK_NOFOLLOW); err != nil {
		return &fs.PathError{Op: "read", Path: path, Err: err}
	}
	e := repo.Describe(name, &st)
	if e.Type == repo.TypeSymlink {
		target, err := hostfs.Readlinkat(dirfd, name)
		if err != nil {
			return &fs.PathError{Op: "read", Path: path, Err: err}
		}
		e.Target = repo.String(target)
	}
	t.budget.packed = addSizes(t.budget.packed, st.Blocks*512)
	if _, err := t.add(path, e, t.members); err != nil || e.Type != repo.TypeDir {
		return err
	}
	dir, err := hostfs.Openat(dirfd, name)
	if err != nil {
		return &fs.PathError{Op: "read", Path: path, Err: err}
	}
	defer dir.Close()
	names, err := dir.Names()
	for i := 0; i < len(names) && err == nil; i++ {
		err = listEntry(ctx, t, int(dir), names[i], join(path, names[i]))
	}
	return errors.Join(err, ctx.Err())
}

func (s folderSource) read(ctx context.Context, files []*File, fn func(*File, io.Reader) error) error {
	return readEach(ctx, files, fn, func(f *File) (io.ReadCloser, error) {
		file, err := s.OpenFile(f.Path, os.O_RDONLY|unix.O_NONBLOCK, 0)
		if err != nil {
			return nil, fmt.Errorf("cannot be read: %w", errors.Unwrap(err))
		}
		return file, nil
	})
}
