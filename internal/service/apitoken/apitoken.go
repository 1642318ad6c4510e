// Package apitoken issues and checks the JSON Web Tokens of an archive's service.
package apitoken

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/preserve/config"
)

// Scope is what a token allows. Each includes those before it.
type Scope string

// The scopes.
const (
	Read  Scope = "read"
	Write Scope = "write"
	Admin Scope = "admin"
)

var scopes = []Scope{Read, Write, Admin}

// Valid reports whether s is one of the scopes.
func (s Scope) Valid() bool { return slices.Contains(scopes, s) }

// Covers reports whether s allows what needs the other scope.
func (s Scope) Covers(other Scope) bool {
	return slices.Index(scopes, s) >= slices.Index(scopes, other)
}

// Claims are what a token says.
type Claims struct {
	jwt.RegisteredClaims
	Scope Scope `json:"scope"`
}

const (
	issuer  = "reprise"
	keySize = 32
)

// ErrDamagedKey means that no token can be made before [Issuer.RevokeAll].
var ErrDamagedKey = errors.New("the key is damaged")

// Issuer holds the key of one archive, which lies with the user's settings and never in the archive.
type Issuer struct{ path string }

// For returns the issuer of the archive at place.
func For(place string) Issuer { return Issuer{filepath.Join(config.StateDir(place), "api.key")} }

func (i Issuer) key() ([]byte, error) {
	key, err := os.ReadFile(i.path)
	if err == nil && len(key) != keySize {
		err = fmt.Errorf("%s: %w", i.path, ErrDamagedKey)
	}
	return key, err
}

// makeKey leaves the key of a process that was quicker.
func (i Issuer) makeKey() error {
	key := make([]byte, keySize)
	rand.Read(key)
	err := atomicfile.Write(i.path, key, atomicfile.Options{Mode: atomicfile.Private, Durable: true, Exclusive: true})
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// Issue returns a token, and makes the key if there is none.
func (i Issuer) Issue(subject string, scope Scope, expires time.Time) (string, error) {
	key, err := i.key()
	if errors.Is(err, fs.ErrNotExist) {
		if err = i.makeKey(); err == nil {
			key, err = i.key()
		}
	}
	if err != nil {
		return "", err
	}
	// The random ID tells apart tokens that are made in the same second.
	claims := Claims{jwt.RegisteredClaims{ID: rand.Text()[:12], Issuer: issuer, Subject: subject,
		IssuedAt: jwt.NewNumericDate(time.Now()), ExpiresAt: jwt.NewNumericDate(expires)}, scope}
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(key)
	if err != nil {
		return "", err
	}
	return token, i.keep(recordOf(token, &claims))
}

// RevokeAll drops the key, and with it every token so far.
func (i Issuer) RevokeAll() error {
	if err := os.Remove(i.path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return os.RemoveAll(i.records())
}

// parse checks the signature first, so an expired token is one of ours.
func (i Issuer) parse(token string) (*Claims, error) {
	var c Claims
	_, err := jwt.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return i.key() },
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Alg()}), jwt.WithIssuer(issuer), jwt.WithExpirationRequired())
	return &c, err
}

// Verify returns the claims of a token. Its errors are fit for a stranger to read.
func (i Issuer) Verify(token string) (*Claims, error) {
	c, err := i.parse(token)
	switch {
	case errors.Is(err, jwt.ErrTokenExpired):
		return nil, fmt.Errorf("the token expired at %s", c.ExpiresAt.UTC().Format(time.RFC3339))
	case err != nil || !c.Scope.Valid() || i.isRevoked(idOf(token)):
		return nil, errors.New("the token is not one of this archive's, or it was revoked")
	}
	return c, nil
}
