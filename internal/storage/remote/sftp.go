package remote

import (
	"context"
	"io"
	"io/fs"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/sync/singleflight"
)

// sftpServer is the backend for one login on one server.
type sftpServer struct {
	url   *url.URL
	stall time.Duration

	life    context.Context // ends on Close, and the connection with it
	end     context.CancelCauseFunc
	dialing singleflight.Group
	current atomic.Pointer[sftpSession]
}

func newSFTP(loc location, stall time.Duration) *sftpServer {
	s := &sftpServer{url: loc.url, stall: stall}
	s.life, s.end = context.WithCancelCause(context.Background())
	return s
}

// session returns the live connection. Concurrent callers share one login.
func (s *sftpServer) session(ctx context.Context) (*sftpSession, error) {
	if s.life.Err() != nil {
		return nil, fs.ErrClosed
	}
	dialed := s.dialing.DoChan("", func() (any, error) {
		if c := s.current.Load(); c != nil && c.lost() == nil {
			return nil, nil
		}
		c, err := dialSFTP(s.life, s.url, s.stall)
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

func (s *sftpServer) run(ctx context.Context, op func(*sftp.Client) error) error {
	c, err := s.session(ctx)
	if err != nil {
		return err
	}
	return c.run(ctx, op)
}

func (s *sftpServer) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	// Look first: opening a FIFO would hang the server's side of the session.
	info, err := s.Stat(ctx, path)
	if err != nil {
		return nil, err
	}
	if length < 0 {
		length = info.Size - offset
	}
	if length < 0 || info.Size < offset+length {
		return nil, endsAt(info.Size)
	}
	c, err := s.session(ctx)
	if err != nil {
		return nil, err
	}
	return openSFTPFile(ctx, c, path, offset, offset+length)
}

func (s *sftpServer) Stat(ctx context.Context, path string) (Info, error) {
	var fi fs.FileInfo
	err := s.run(ctx, func(c *sftp.Client) (err error) {
		fi, err = c.Stat(path)
		return err
	})
	if err != nil {
		return Info{}, err
	}
	return regularInfo(path, fi)
}

func (s *sftpServer) List(ctx context.Context, dir string, fn func(Info) error) error {
	return walk(dir, fn, func(dir string) ([]fs.FileInfo, error) {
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

func (s *sftpServer) Put(ctx context.Context, path string, data []byte) error {
	return s.run(ctx, func(c *sftp.Client) error { return sftpWrite(ctx, c, path, data, sftpReplace) })
}

func (s *sftpServer) Create(ctx context.Context, path string, data []byte) error {
	return s.run(ctx, func(c *sftp.Client) error { return sftpWrite(ctx, c, path, data, sftpClaim) })
}

func (s *sftpServer) Rename(ctx context.Context, from, to string) error {
	if _, err := s.Stat(ctx, from); err != nil {
		return err
	}
	return s.run(ctx, func(c *sftp.Client) error { return sftpMove(c, from, to) })
}

func (s *sftpServer) Remove(ctx context.Context, path string) error {
	// pkg/sftp's Remove would take an empty directory too.
	if _, err := s.Stat(ctx, path); err != nil {
		return err
	}
	return s.run(ctx, func(c *sftp.Client) error { return c.Remove(path) })
}

func (s *sftpServer) Close() error {
	s.end(fs.ErrClosed)
	return nil
}
