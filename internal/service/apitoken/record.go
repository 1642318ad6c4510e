package apitoken

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"example.org/reprise/internal/host/atomicfile"
)

// Beside the key lie tokens/ID.json for each token, and tokens/ID.revoked for each that has been ended.
const recordExt, revokedExt = ".json", ".revoked"

// ErrUnknown means that the text is neither a token of this archive nor the id of one.
var ErrUnknown = errors.New("this archive has no such token")

// Record describes a token, and is no secret.
type Record struct {
	ID      string    `json:"id"`
	Subject string    `json:"subject"`
	Scope   Scope     `json:"scope"`
	Issued  time.Time `json:"issued"`
	Expires time.Time `json:"expires"`
	Revoked bool      `json:"revoked"`
}

// idOf hashes what is signed, and not the signature, which has more than one spelling.
// So a token from before there were records has an id too.
func idOf(token string) string {
	signed := token[:max(0, strings.LastIndexByte(token, '.'))]
	return fmt.Sprintf("%.6x", sha256.Sum256([]byte(signed)))
}

func recordOf(token string, c *Claims) Record {
	when := func(d *jwt.NumericDate) time.Time { return cmp.Or(d, new(jwt.NumericDate)).UTC() }
	return Record{ID: idOf(token), Subject: c.Subject, Scope: c.Scope, Issued: when(c.IssuedAt), Expires: when(c.ExpiresAt)}
}

func (i Issuer) records() string { return filepath.Join(filepath.Dir(i.path), "tokens") }

func (i Issuer) write(name string, data []byte) error {
	return atomicfile.Write(filepath.Join(i.records(), name), data, atomicfile.Options{Mode: atomicfile.Private, Durable: true})
}

func (i Issuer) keep(r Record) error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	return i.write(r.ID+recordExt, data)
}

// isRevoked says yes if it cannot tell.
func (i Issuer) isRevoked(id string) bool {
	_, err := os.Lstat(filepath.Join(i.records(), id+revokedExt))
	return !errors.Is(err, fs.ErrNotExist)
}

// List returns the records of the tokens that have not expired, oldest first.
func (i Issuer) List() ([]Record, error) {
	files, err := os.ReadDir(i.records())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	list := []Record{}
	for _, file := range files {
		if id, ok := strings.CutSuffix(file.Name(), recordExt); ok {
			r, err := i.read(id)
			if err != nil {
				return nil, err
			}
			if time.Now().Before(r.Expires) {
				list = append(list, r)
			}
		}
	}
	slices.SortStableFunc(list, func(a, b Record) int { return a.Issued.Compare(b.Issued) })
	return list, nil
}

func (i Issuer) read(id string) (r Record, err error) {
	path := filepath.Join(i.records(), id+recordExt)
	data, err := os.ReadFile(path)
	if err != nil {
		return r, err
	}
	if err := json.Unmarshal(data, &r); err != nil {
		return r, fmt.Errorf("%s: %w", path, err)
	}
	r.ID, r.Revoked = id, i.isRevoked(id)
	return r, nil
}

// Revoke ends one token, given as itself or by its id. A running service refuses it from the next request on.
func (i Issuer) Revoke(which string) (Record, error) {
	r, err := i.find(strings.Trim(which, "\ufeff \t\r\n"))
	if err != nil {
		return r, err
	}
	r.Revoked = true
	return r, errors.Join(i.write(r.ID+revokedExt, nil), i.keep(r))
}

func (i Issuer) find(which string) (Record, error) {
	if id := strings.ToLower(which); strings.Trim(id, "0123456789abcdef") == "" {
		r, err := i.read(id)
		if errors.Is(err, fs.ErrNotExist) {
			return r, ErrUnknown
		}
		return r, err
	}
	c, err := i.parse(which)
	if err != nil && !errors.Is(err, jwt.ErrTokenExpired) {
		return Record{}, ErrUnknown
	}
	return recordOf(which, c), nil
}
