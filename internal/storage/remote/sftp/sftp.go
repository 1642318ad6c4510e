// Package sftp is the back end for SFTP.
package sftp

import (
	"context"
	"io"
	"io/fs"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/sync/singleflight"

	"example.org/reprise/internal/storage/remote/backend"
)

// Kind is sftp://[USER@]HOST[:PORT]/PATH.
var Kind = backend.Kind{
	Schemes:   []string{"sftp"},
	TakesUser: true,
	Shared:    true,
	Path:      func(u *url.URL) (string, error) { return pathOf(u.Path), nil },
	Open:      open,
}

// server is the backend for one login on one server.
type server struct {
	url   *url.URL
	stall time.Duration

	life    context.Context // ends on Close, and the connection with it
	end     context.CancelCauseFunc
	dialing singleflight.Group
	current atomic.Pointer[session]
}

func open(u *url.URL, stall time.Duration) (backend.Store, error) {
	s := &server{url: u, stall: stall}
	s.life, s.end = context.WithCancelCause(context.Background())
	return s, nil
}

// session returns the live connection. Concurrent callers share one login.
func (s *server) session(ctx context.Context) (*session, error) {
	if s.life.Err() != nil {
		return nil, fs.ErrClosed
	}
	dialed := s.dialing.DoChan("", func() (any, error) {
		if c := s.current.Load(); c != nil && c.lost() == nil {
			return nil, nil
		}
		c, err := dial(s.life, s.url, s.stall)
		if err == nil {
			s.current.Store(c)
		}
		return nil, err
	})
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case result := <-dialed:
		return s.current.Load(), result.Err
	}
}

func (s *server) run(ctx context.Context, op func(*sftp.Client) error) error {
	c, err := s.session(ctx)
	if err != nil {
		return err
	}
	return c.run(ctx, op)
}

func (s *server) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	// Look first: opening a FIFO would hang the server's side of the session.
	info, err := s.Stat(ctx, path)
	if err != nil {
		return nil, err
	}
	if length < 0 {
		length = info.Size - offset
	}
	if length < 0 || info.Size < offset+length {
		return nil, backend.EndsAt(info.Size)
	}
	c, err := s.session(ctx)
	if err != nil {
		return nil, err
	}
	return openFile(ctx, c, path, offset, offset+length)
}

func (s *server) Stat(ctx context.Context, path string) (backend.Info, error) {
	var fi fs.FileInfo
	err := s.run(ctx, func(c *sftp.Client) error {
		return find(c, path, func(path string) (err error) {
			fi, err = c.Stat(path)
			return err
		})
	})
	if err != nil {
		return backend.Info{}, err
	}
	return backend.RegularInfo(path, fi)
}

func (s *server) List(ctx context.Context, dir string, fn func(backend.Info) error) error {
	return backend.Walk(ctx, dir, fn, func(dir string) ([]fs.FileInfo, error) {
		var entries []fs.FileInfo
		err := s.run(ctx, func(c *sftp.Client) (err error) {
			entries, err = c.ReadDirContext(ctx, dir)
			if err == nil {
				// pkg/sftp takes a connection that ends mid-way for the end of the listing.
				_, err = c.Stat(dir)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		return entries, nil
	})
}

func (s *server) Put(ctx context.Context, path string, data []byte) error {
	return s.run(ctx, func(c *sftp.Client) error { return write(ctx, c, path, data, replace) })
}

func (s *server) Create(ctx context.Context, path string, data []byte) error {
	return s.run(ctx, func(c *sftp.Client) error { return write(ctx, c, path, data, claim) })
}

func (s *server) Rename(ctx context.Context, from, to string) error {
	if _, err := s.Stat(ctx, from); err != nil || from == to {
		return err
	}
	return s.run(ctx, func(c *sftp.Client) error { return move(c, from, to) })
}

func (s *server) Remove(ctx context.Context, path string) error {
	// pkg/sftp's Remove would take an empty directory too.
	if _, err := s.Stat(ctx, path); err != nil {
		return err
	}
	return s.run(ctx, func(c *sftp.Client) error { return vacate(c, path, c.Remove) })
}

func (s *server) Close() error {
	s.end(fs.ErrClosed)
	return nil
}

// pathOf reads a leading /~ as the login directory, where the server
// resolves relative paths.
func pathOf(p string) string {
	if p == "" || p == "/~" || strings.HasPrefix(p, "/~/") {
		return "." + strings.TrimPrefix(p, "/~")
	}
	return p
}
