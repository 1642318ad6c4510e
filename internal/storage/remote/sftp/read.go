package sftp

import (
	"context"
	"errors"
	"io"

	"github.com/pkg/sftp"

	"example.org/reprise/internal/storage/remote/backend"
)

// window is how much one round of parallel requests asks for: pkg/sftp
// keeps 64 requests of 32 KiB in flight.
const window = 2 << 20

// file reads a range a window at a time, whatever the caller's buffer
// size, so that a distant server costs few round trips.
type file struct {
	ctx       context.Context
	session   *session
	file      *sftp.File
	next, end int64
	buf       []byte
	ready     []byte // the unread part of buf
	err       error  // final: an abandoned read may still write to buf
}

func openFile(ctx context.Context, s *session, path string, offset, end int64) (io.ReadCloser, error) {
	f := &file{ctx: ctx, session: s, next: offset, end: end}
	opened := make(chan struct{})
	err := s.run(ctx, func(c *sftp.Client) (err error) {
		defer close(opened)
		return find(c, path, func(path string) error {
			f.file, err = c.Open(path)
			return err
		})
	})
	if err != nil {
		go func() { // an abandoned open may yet succeed
			<-opened
			if f.file != nil {
				_ = f.Close()
			}
		}()
		return nil, err
	}
	return f, nil
}

func (f *file) Read(p []byte) (int, error) {
	if len(f.ready) == 0 && f.err == nil {
		f.err = f.fill()
	}
	if len(f.ready) == 0 {
		return 0, f.err
	}
	n := copy(p, f.ready)
	f.ready = f.ready[n:]
	return n, nil
}

func (f *file) fill() error {
	size := min(f.end-f.next, window)
	if size == 0 {
		return io.EOF
	}
	if f.buf == nil {
		f.buf = make([]byte, size)
	}
	window := f.buf[:size]
	err := f.session.run(f.ctx, func(*sftp.Client) error {
		n, err := f.file.ReadAt(window, f.next)
		if n == len(window) {
			return nil
		}
		if !errors.Is(err, io.EOF) {
			return err
		}
		// Either the file shrank or the connection ended; only the first can answer.
		fi, err := f.file.Stat()
		if err != nil {
			return err
		}
		return backend.EndsAt(fi.Size())
	})
	if err != nil {
		return err
	}
	f.ready = window
	f.next += size
	return nil
}

// Close does not wait for the server: nothing was written, so nothing can be lost.
func (f *file) Close() error {
	go func() {
		defer f.session.conn.busy()()
		_ = f.file.Close()
	}()
	return nil
}
