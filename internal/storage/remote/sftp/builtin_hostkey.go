package sftp

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/knownhosts"

	"example.org/reprise/internal/storage/remote/backend"
)

// hostKeyCheck returns the check of the server's key, and the key types to ask
// for. Left to itself, a server may show a type of key that is not on file.
func hostKeyCheck(t sshTarget) (ssh.HostKeyCallback, []string, error) {
	files := slices.DeleteFunc(slices.Clone(t.knownHosts), func(path string) bool {
		_, err := os.Stat(path)
		return err != nil
	})
	known, err := knownhosts.New(files...)
	if err != nil {
		return nil, nil, err
	}
	check := func(address string, peer net.Addr, key ssh.PublicKey) error {
		err := known(address, peer, key)
		var mismatch *knownhosts.KeyError
		switch {
		case err == nil:
			return nil
		case !errors.As(err, &mismatch):
			return backend.Refused(fmt.Sprintf("host key of %s: %v", address, err))
		case len(mismatch.Want) == 0:
			return backend.Refused(fmt.Sprintf("the host key of %s is not in %s; connect once with ssh to check and add it",
				address, t.knownHosts[0]))
		default:
			return backend.Refused(fmt.Sprintf("the host key of %s differs from the one at %s:%d",
				address, mismatch.Want[0].Filename, mismatch.Want[0].Line))
		}
	}
	return check, knownAlgorithms(known, t.address), nil
}

// knownAlgorithms finds the keys on file by showing one that matches none. It
// returns nil, the library's default, for a host that is unknown or certified.
func knownAlgorithms(known ssh.HostKeyCallback, address string) []string {
	blank, err := ssh.NewPublicKey(make(ed25519.PublicKey, ed25519.PublicKeySize))
	var mismatch *knownhosts.KeyError
	if err != nil || !errors.As(known(address, &net.TCPAddr{}, blank), &mismatch) {
		return nil
	}
	var algorithms []string
	for _, k := range mismatch.Want {
		switch {
		case isAuthority(k):
			return nil
		case k.Key.Type() == ssh.KeyAlgoRSA:
			algorithms = append(algorithms, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256)
		default:
			algorithms = append(algorithms, k.Key.Type())
		}
	}
	return algorithms
}

// isAuthority rereads k's line, because knownhosts does not pass its marker on.
func isAuthority(k knownhosts.KnownKey) bool {
	text, _ := os.ReadFile(k.Filename)
	lines := bytes.Split(text, []byte("\n"))
	return k.Line <= len(lines) && bytes.HasPrefix(bytes.TrimSpace(lines[k.Line-1]), []byte("@cert-authority"))
}
