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
)

// rooted makes a Store of one directory of a backend. What must hold for every
// protocol is here: names stay inside, reads have the length asked for, and
// errors name the URL.
type rooted struct {
	backend backend
	url     string
	root    string
}

// do runs op on the server's path for name.
func (s *rooted) do(ctx context.Context, verb, name string, op func(path string) error) error {
	err := checkName(name)
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		err = op(below(s.root, name))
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

func checkName(name string) error {
	if name == "" {
		return nil
	}
	for part := range strings.SplitSeq(name, "/") {
		if part == "" || part == "." || part == ".." || strings.Contains(part, "\x00") {
			return fmt.Errorf("%w: %q is not a plain relative path", fs.ErrInvalid, name)
		}
	}
	return nil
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
		body, err := s.backend.Open(ctx, path, offset, length)
		if length > 0 || !errors.Is(err, ErrShort) {
			return body, err
		}
	}
	// HTTP cannot ask for an empty range, so the size decides.
	info, err := s.backend.Stat(ctx, path)
	switch {
	case err != nil:
		return nil, err
	case info.Size >= 0 && info.Size < offset:
		return nil, endsAt(info.Size)
	case length < 0 && info.Size != offset:
		return nil, ErrShort
	}
	return http.NoBody, nil
}

func (s *rooted) Stat(ctx context.Context, name string) (info Info, err error) {
	err = s.do(ctx, "stat", name, func(path string) (err error) {
		info, err = s.backend.Stat(ctx, path)
		return err
	})
	info.Name = name
	return info, err
}

func (s *rooted) List(ctx context.Context, dir string, fn func(Info) error) error {
	var stopped error
	err := s.do(ctx, "list", dir, func(path string) error {
		return s.backend.List(ctx, path, func(info Info) error {
			rel, inside := strings.CutPrefix(info.Name, asPrefix(path))
			if !inside || rel == "" || checkName(rel) != nil || isTemporary(rel) {
				return nil //nolint:nilerr // such a name is passed over
			}
			info.Name = below(dir, rel)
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

// asPrefix returns what the paths below dir begin with.
func asPrefix(dir string) string {
	if dir == "" || strings.HasSuffix(dir, "/") {
		return dir
	}
	return dir + "/"
}

func (s *rooted) Put(ctx context.Context, name string, data []byte) error {
	return s.do(ctx, "write", name, func(path string) error { return s.backend.Put(ctx, path, data) })
}

func (s *rooted) Create(ctx context.Context, name string, data []byte) error {
	return s.do(ctx, "create", name, func(path string) error { return s.backend.Create(ctx, path, data) })
}

func (s *rooted) Rename(ctx context.Context, from, to string) error {
	return s.do(ctx, "rename", from, func(path string) error {
		if err := checkName(to); err != nil {
			return err
		}
		return s.backend.Rename(ctx, path, below(s.root, to))
	})
}

func (s *rooted) Remove(ctx context.Context, name string) error {
	return s.do(ctx, "remove", name, func(path string) error { return s.backend.Remove(ctx, path) })
}

func (s *rooted) Close() error { return s.backend.Close() }
