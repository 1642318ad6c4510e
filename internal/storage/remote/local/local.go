// Package local is the back end for this machine's file systems.
package local

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/storage/remote/backend"
)

// Kind is plain paths and file:// URLs.
var Kind = backend.Kind{
	Schemes: []string{"file"},
	Path:    pathOf,
	Place:   func(*url.URL) string { return "this machine" },
	Open:    func(*url.URL, time.Duration) (backend.Store, error) { return local{}, nil },
}

func pathOf(u *url.URL) (string, error) {
	if (u.Host != "" && u.Host != "localhost") || u.Path == "" {
		return "", errors.New("write file:///absolute/path, with three slashes")
	}
	return u.Path, nil
}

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
		return backend.ErrNotFile
	case fi.Size() < offset:
		return backend.EndsAt(fi.Size())
	}
	_, err = f.Seek(offset, io.SeekStart)
	return err
}

func (local) Stat(_ context.Context, path string) (backend.Info, error) {
	fi, err := os.Stat(path)
	if err != nil {
		return backend.Info{}, localError(err)
	}
	return backend.RegularInfo(path, fi)
}

func (l local) List(ctx context.Context, dir string, fn func(backend.Info) error) error {
	return backend.Walk(ctx, dir, fn, func(dir string) ([]fs.FileInfo, error) {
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
	return localError(atomicfile.Write(path, data, atomicfile.Options{Durable: true}))
}

func (local) Create(_ context.Context, path string, data []byte) error {
	return localError(atomicfile.Write(path, data, atomicfile.Options{Durable: true, Exclusive: true}))
}

func (l local) Rename(ctx context.Context, from, to string) error {
	if _, err := l.Stat(ctx, from); err != nil {
		return err
	}
	if err := atomicfile.MakeDirs(atomicfile.Dir(to), atomicfile.Options{Durable: true}); err != nil {
		return localError(err)
	}
	if err := os.Rename(from, to); err != nil {
		return localError(err)
	}
	return errors.Join(atomicfile.SyncDir(atomicfile.Dir(to)), atomicfile.SyncDir(atomicfile.Dir(from)))
}

func (local) Remove(_ context.Context, path string) error {
	if err := unix.Unlink(path); err != nil {
		return localError(err)
	}
	return atomicfile.SyncDir(atomicfile.Dir(path))
}

func (local) Close() error { return nil }

// localError sorts an errno into the kinds of package backend.
func localError(err error) error {
	var errno unix.Errno
	if !errors.As(err, &errno) {
		return err
	}
	switch errno {
	case unix.EROFS:
		return fmt.Errorf("%w: %w", backend.ErrReadOnly, errno)
	case unix.ENOTDIR:
		return backend.Missing(errno.Error())
	case unix.ESTALE, unix.ENOTCONN, unix.EHOSTDOWN, unix.ETIMEDOUT: // a network file system
		return backend.Unreachable(errno)
	default:
		return errno
	}
}
