package sftp

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"

	"example.org/reprise/internal/storage/remote/backend"
)

// dialBuiltin logs in without OpenSSH. It knows plain keys and a few of ssh's settings.
func dialBuiltin(ctx context.Context, u *url.URL, stall time.Duration) (*session, error) {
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

	dialing, cancel := context.WithTimeout(ctx, stall)
	defer cancel()
	tcp, err := backend.Dial(dialing, "tcp", t.address)
	if err != nil {
		return nil, backend.Unreachable(err)
	}
	s := &session{conn: watchConn(ctx, tcp, stall)}
	defer s.conn.busy()()
	err = s.start(tcp, t.address, &ssh.ClientConfig{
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

func (s *session) start(tcp net.Conn, address string, config *ssh.ClientConfig) error {
	conn, channels, requests, err := ssh.NewClientConn(watchedTCP{tcp, s.conn}, address, config)
	if err != nil {
		return err
	}
	s.client, err = sftp.NewClient(ssh.NewClient(conn, channels, requests), sftp.UseConcurrentWrites(true))
	if err != nil {
		return err
	}
	go s.watch()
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

// watchedTCP is a connection whose reads its watchdog sees.
type watchedTCP struct {
	net.Conn
	watched *watchedConn
}

func (c watchedTCP) Read(p []byte) (int, error) { return c.watched.Read(p) }
