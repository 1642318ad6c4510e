package sftp

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"example.org/reprise/internal/storage/remote/backend"
)

var defaultKeys = []string{"id_ed25519", "id_ecdsa", "id_rsa"}

// keyring holds the keys to offer for one login.
type keyring struct {
	signers []ssh.Signer
	skipped []string // why key files could not be used
	agent   net.Conn // nil without an agent
}

// openKeyring puts configured keys first, since servers allow few attempts,
// then the agent's, then the default files.
func openKeyring(ctx context.Context, t sshTarget, stall time.Duration) *keyring {
	k := &keyring{}
	held := k.agentKeys(ctx, stall)
	for _, path := range t.identities {
		k.addFile(path, held)
	}
	for _, s := range held {
		k.add(s)
	}
	if len(t.identities) == 0 {
		for _, name := range defaultKeys {
			k.addFile(filepath.Join(t.home, ".ssh", name), held)
		}
	}
	return k
}

// agentKeys treats a dead agent as none, as ssh does.
func (k *keyring) agentKeys(ctx context.Context, stall time.Duration) []ssh.Signer {
	socket := os.Getenv("SSH_AUTH_SOCK")
	if socket == "" {
		return nil
	}
	conn, err := (&net.Dialer{Timeout: backend.ConnectTimeout}).DialContext(ctx, "unix", socket)
	if err != nil {
		k.skipped = append(k.skipped, "the ssh agent does not answer")
		return nil
	}
	k.agent = conn
	_ = conn.SetDeadline(time.Now().Add(stall))
	signers, _ := agent.NewClient(conn).Signers()
	return signers
}

func (k *keyring) addFile(path string, held []ssh.Signer) {
	pem, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return
	}
	var signer ssh.Signer
	if err == nil {
		signer, err = ssh.ParsePrivateKey(pem)
	}
	var locked *ssh.PassphraseMissingError
	switch {
	case err == nil:
		k.add(signer)
	case !errors.As(err, &locked):
		k.skipped = append(k.skipped, path+": "+err.Error())
	default:
		if i := indexOfKey(held, locked.PublicKey); i >= 0 {
			k.add(held[i])
		} else {
			k.skipped = append(k.skipped, path+" has a passphrase: load it with ssh-add")
		}
	}
}

func (k *keyring) add(s ssh.Signer) {
	if indexOfKey(k.signers, s.PublicKey()) < 0 {
		k.signers = append(k.signers, s)
	}
}

func (k *keyring) close() {
	if k.agent != nil {
		_ = k.agent.Close()
	}
}

func indexOfKey(signers []ssh.Signer, key ssh.PublicKey) int {
	return slices.IndexFunc(signers, func(s ssh.Signer) bool {
		return key != nil && bytes.Equal(s.PublicKey().Marshal(), key.Marshal())
	})
}
