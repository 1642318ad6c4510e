package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"net/http"
	"strings"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/storage/remote/backend"
)

// rooted makes a Store of one directory of a backend. What must hold for every
// protocol is here: names stay inside, reads have the length asked for, and
// errors name the URL.
type rooted struct {
	server Store
	url    string
	root   string
}

// do runs op on the server's path for name.
func (s *rooted) do(ctx context.Context, verb, name string, op func(path string) error) error {
	err := backend.CheckName(name)
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		err = op(backend.Below(s.root, name))
	}
	return s.describe(ctx, verb, name, err)
}

func (s *rooted) describe(ctx context.Context, verb, name string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		err = ctx.Err() // giving up says nothing about the server
	}
	return &fs.PathError{Op: verb, Path: Join(s.url, name), Err: err}
}

func (s *rooted) Open(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	var body io.ReadCloser
	err := s.do(ctx, "read", name, func(path string) (err error) {
		body, err = s.open(ctx, path, offset, length)
		return err
	})
	if err != nil {
		return nil, err
	}
	describe := func(err error) error { return s.describe(ctx, "read", name, err) }
	return &exactReader{ctx: ctx, body: body, left: length, describe: describe}, nil
}

func (s *rooted) open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	if offset < 0 || length > math.MaxInt64-offset {
		return nil, fmt.Errorf("%w: %d bytes at offset %d", fs.ErrInvalid, length, offset)
	}
	if length != 0 {
		body, err := s.server.Open(ctx, path, offset, length)
		if length > 0 || !errors.Is(err, ErrShort) {
			return body, err
		}
	}
	// HTTP cannot ask for an empty range, so the size decides.
	info, err := s.server.Stat(ctx, path)
	switch {
	case err != nil:
		return nil, err
	case info.Size >= 0 && info.Size < offset:
		return nil, backend.EndsAt(info.Size)
	case length < 0 && info.Size != offset:
		return nil, ErrShort
	}
	return http.NoBody, nil
}

func (s *rooted) Stat(ctx context.Context, name string) (info Info, err error) {
	err = s.do(ctx, "stat", name, func(path string) (err error) {
		info, err = s.server.Stat(ctx, path)
		return err
	})
	info.Name = name
	return info, err
}

func (s *rooted) List(ctx context.Context, dir string, fn func(Info) error) error {
	var stopped error
	err := s.do(ctx, "list", dir, func(path string) error {
		return s.server.List(ctx, path, func(info Info) error {
			rel, inside := strings.CutPrefix(info.Name, backend.AsPrefix(path))
			if !inside || rel == "" || backend.CheckName(rel) != nil || atomicfile.IsDraft(rel) {
				return nil //nolint:nilerr // such a name is passed over
			}
			info.Name = backend.Below(dir, rel)
			if stopped = fn(info); stopped != nil {
				return stopped
			}
			return ctx.Err()
		})
	})
	if stopped != nil {
		return stopped
	}
	return err
}

func (s *rooted) Put(ctx context.Context, name string, data []byte) error {
	return s.do(ctx, "write", name, func(path string) error { return s.server.Put(ctx, path, data) })
}

func (s *rooted) Create(ctx context.Context, name string, data []byte) error {
	return s.do(ctx, "create", name, func(path string) error { return s.server.Create(ctx, path, data) })
}

func (s *rooted) Rename(ctx context.Context, from, to string) error {
	return s.do(ctx, "rename", from, func(path string) error {
		if err := backend.CheckName(to); err != nil {
			return err
		}
		return s.server.Rename(ctx, path, backend.Below(s.root, to))
	})
}

func (s *rooted) Remove(ctx context.Context, name string) error {
	return s.do(ctx, "remove", name, func(path string) error { return s.server.Remove(ctx, path) })
}

func (s *rooted) Close() error { return s.server.Close() }
