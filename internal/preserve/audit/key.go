package audit

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"golang.org/x/mod/sumdb/note"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/text/textfile"
)

const keyName = "reprise"

// Key is the user's signing key. It lies outside every archive, so nothing that copies or serves one can reach it.
type Key struct {
	Public string
	signer note.Signer
}

// KeyFile returns where the private key lies.
func KeyFile() string { return filepath.Join(xdg.Config(), "audit.key") }

// OwnKey returns the user's key, which it makes on first use.
func OwnKey() (*Key, error) {
	k, err := readKey()
	if !errors.Is(err, fs.ErrNotExist) {
		return k, err
	}
	if err := createKey(); err != nil {
		return nil, fmt.Errorf("make a signing key: %w", err)
	}
	return readKey()
}

// ownPublic returns the user's public key, or nothing if they have none.
func ownPublic() string {
	if k, err := readKey(); err == nil {
		return k.Public
	}
	return ""
}

func readKey() (*Key, error) {
	text, err := textfile.Read(KeyFile(), 1<<10)
	if err != nil {
		return nil, err
	}
	text = strings.TrimSpace(text)
	signer, err := note.NewSigner(text)
	if err != nil {
		return nil, fmt.Errorf("%s is not a signing key: restore it, or move it away to get a new one", KeyFile())
	}
	// NewSigner has checked the form: PRIVATE+KEY+name+hash+base64(algorithm, seed).
	raw, _ := base64.StdEncoding.DecodeString(strings.SplitN(text, "+", 5)[4])
	public, err := note.NewEd25519VerifierKey(signer.Name(), ed25519.NewKeyFromSeed(raw[1:]).Public().(ed25519.PublicKey))
	return &Key{public, signer}, err
}

// createKey lets the first of several racing processes win.
func createKey() error {
	private, _, err := note.GenerateKey(rand.Reader, keyName)
	if err != nil {
		return err
	}
	err = atomicfile.Write(KeyFile(), []byte(private+"\n"), atomicfile.Options{Mode: atomicfile.Private, Durable: true, Exclusive: true})
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}
