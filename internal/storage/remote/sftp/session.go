package sftp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/url"
	"syscall"
	"time"

	"github.com/pkg/sftp"

	"example.org/reprise/internal/storage/remote/backend"
)

var errLost = fmt.Errorf("%w: the connection was lost", backend.ErrUnreachable)

// session is one connection, shared by concurrent operations.
type session struct {
	conn   *watchedConn
	client *sftp.Client
}

func dial(ctx context.Context, u *url.URL, stall time.Duration) (*session, error) {
	if dir, ok := findSSH(ctx); ok {
		return dialOpenSSH(ctx, u, dir, stall)
	}
	return dialBuiltin(ctx, u, stall)
}

// watch marks the session as lost when its connection ends.
func (s *session) watch() {
	_ = s.client.Wait()
	s.conn.dog.Cancel(errLost)
}

// lost returns why the connection ended, or nil while it lives.
func (s *session) lost() error { return context.Cause(s.conn.dog.Context) }

// run calls op, which pkg/sftp cannot interrupt, and stops waiting when ctx
// ends. op then runs on, so on an error the caller must not read what op sets.
func (s *session) run(ctx context.Context, op func(*sftp.Client) error) error {
	done := make(chan error, 1)
	go func() {
		defer s.conn.busy()()
		done <- op(s.client)
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-done:
		return s.sortError(err)
	}
}

func (s *session) sortError(err error) error {
	var netErr *net.OpError
	var pathErr *fs.PathError
	switch {
	case err == nil:
		return nil
	case s.lost() != nil:
		return backend.Unreachable(s.lost())
	// A write to a closed channel gives io.EOF, which must not pass for a file's end.
	case errors.Is(err, sftp.ErrSSHFxConnectionLost), errors.Is(err, io.EOF), errors.As(err, &netErr),
		errors.Is(err, syscall.EPIPE), errors.Is(err, fs.ErrClosed):
		s.conn.dog.Cancel(errLost)
		return s.lost()
	case errors.As(err, &pathErr):
		return pathErr.Err
	default:
		return err
	}
}
