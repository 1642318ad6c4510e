package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// local is the backend for this machine's file systems.
type local struct{}

func (l local) Open(ctx context.Context, path string, offset, _ int64) (io.ReadCloser, error) {
	// Look first, since merely opening a device can act on it.
	if _, err := l.Stat(ctx, path); err != nil {
		return nil, err
	}
	// O_NONBLOCK and the second look cover a FIFO put there in between.
	f, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, localError(err)
	}
	if err := seekRegular(f, offset); err != nil {
		f.Close()
		return nil, localError(err)
	}
	return f, nil
}

// seekRegular moves to offset, which must lie within a regular file.
func seekRegular(f *os.File, offset int64) error {
	fi, err := f.Stat()
	switch {
	case err != nil:
		return err
	case !fi.Mode().IsRegular():
		return ErrNotFile
	case fi.Size() < offset:
		return endsAt(fi.Size())
	}
	_, err = f.Seek(offset, io.SeekStart)
	return err
}

func (local) Stat(_ context.Context, path string) (Info, error) {
	fi, err := os.Stat(path)
	if err != nil {
		return Info{}, localError(err)
	}
	return regularInfo(path, fi)
}

func regularInfo(path string, fi fs.FileInfo) (Info, error) {
	if !fi.Mode().IsRegular() {
		return Info{}, ErrNotFile
	}
	return Info{Name: path, Size: fi.Size(), ModTime: fi.ModTime()}, nil
}

func (l local) List(ctx context.Context, dir string, fn func(Info) error) error {
	return walk(dir, fn, func(dir string) ([]fs.FileInfo, error) {
		entries, err := os.ReadDir(dir)
		if err != nil {
			return nil, localError(err)
		}
		infos := make([]fs.FileInfo, 0, len(entries))
		for _, e := range entries {
			fi, err := e.Info()
			if err == nil {
				infos = append(infos, fi)
			} else if !errors.Is(err, fs.ErrNotExist) {
				return nil, localError(err)
			}
		}
		return infos, ctx.Err()
	})
}

func (local) Put(_ context.Context, path string, data []byte) error {
	return localError(writeDurably(path, data, os.Rename))
}

func (local) Create(_ context.Context, path string, data []byte) error {
	return localError(writeDurably(path, data, hostfs.RenameNoReplace))
}

func (l local) Rename(ctx context.Context, from, to string) error {
	if _, err := l.Stat(ctx, from); err != nil {
		return err
	}
	if err := makeDirs(parent(to)); err != nil {
		return localError(err)
	}
	if err := os.Rename(from, to); err != nil {
		return localError(err)
	}
	return errors.Join(syncDir(parent(to)), syncDir(parent(from)))
}

func (local) Remove(_ context.Context, path string) error {
	if err := unix.Unlink(path); err != nil {
		return localError(err)
	}
	return syncDir(parent(path))
}

func (local) Close() error { return nil }

// localError sorts an errno into this package's kinds.
func localError(err error) error {
	var errno unix.Errno
	if !errors.As(err, &errno) {
		return err
	}
	switch errno {
	case unix.EROFS:
		return fmt.Errorf("%w: %w", ErrReadOnly, errno)
	case unix.ENOTDIR:
		return missing(errno.Error())
	case unix.ESTALE, unix.ENOTCONN, unix.EHOSTDOWN, unix.ETIMEDOUT: // a network file system
		return unreachable(errno)
	default:
		return errno
	}
}
