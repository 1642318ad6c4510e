package sftp

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"example.org/reprise/internal/storage/remote/backend"
)

// session is one connection, shared by concurrent operations.
type session struct {
	conn   *watchedConn
	client *sftp.Client
}

func dialSFTP(ctx context.Context, u *url.URL, stall time.Duration) (*session, error) {
	t, err := resolveSSH(u)
	if err != nil {
		return nil, err
	}
	check, algorithms, err := hostKeyCheck(t)
	if err != nil {
		return nil, err
	}
	keys := openKeyring(ctx, t, stall)
	defer keys.close()

	tcp, err := (&net.Dialer{Timeout: backend.ConnectTimeout}).DialContext(ctx, "tcp", t.address)
	if err != nil {
		return nil, backend.Unreachable(err)
	}
	s := &session{conn: watchConn(ctx, tcp, stall)}
	defer s.conn.busy()()
	err = s.start(t.address, &ssh.ClientConfig{
		User:              t.user,
		Auth:              []ssh.AuthMethod{ssh.PublicKeys(keys.signers...)},
		HostKeyCallback:   check,
		HostKeyAlgorithms: algorithms,
	})
	if err != nil {
		defer s.conn.dog.Close()
		return nil, s.loginError(err, t, keys)
	}
	return s, nil
}

func (s *session) start(address string, config *ssh.ClientConfig) error {
	conn, channels, requests, err := ssh.NewClientConn(s.conn, address, config)
	if err != nil {
		return err
	}
	s.client, err = sftp.NewClient(ssh.NewClient(conn, channels, requests), sftp.UseConcurrentWrites(true))
	if err != nil {
		return err
	}
	go func() {
		_ = s.client.Wait()
		s.conn.dog.Cancel(backend.Unreachable(errors.New("the connection was lost")))
	}()
	return nil
}

func (s *session) loginError(err error, t sshTarget, keys *keyring) error {
	var negotiation *ssh.AlgorithmNegotiationError
	switch {
	case errors.Is(err, fs.ErrPermission):
		return errors.Unwrap(err) // from the host key check
	case s.lost() != nil:
		return s.lost()
	case errors.As(err, &negotiation):
		return backend.Refused(negotiation.Error())
	// The library has no error values for these two.
	case strings.Contains(err.Error(), "unable to authenticate"), strings.Contains(err.Error(), "authentication failures"):
		why := fmt.Sprintf("%s@%s accepts none of your %d keys", t.user, t.address, len(keys.signers))
		return backend.Refused(strings.Join(append([]string{why}, keys.skipped...), "; "))
	default:
		return backend.Unreachable(err)
	}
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
	case errors.Is(err, sftp.ErrSSHFxConnectionLost), errors.Is(err, io.EOF), errors.As(err, &netErr):
		s.conn.dog.Cancel(backend.Unreachable(errors.New("the connection was lost")))
		return s.lost()
	case errors.As(err, &pathErr):
		return pathErr.Err
	default:
		return err
	}
}
