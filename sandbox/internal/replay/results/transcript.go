package results

import (
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"os"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

var errTooLong = errors.New("it is many times as long")

// Transcript passes on what a program prints, and keeps it to be compared.
type Transcript struct {
	to      io.Writer
	scratch string
	limit   int64

	sum  hash.Hash
	size int64
	file *os.File // made for the first byte
	err  error    // which must not reach the program
}

// NewTranscript returns one for a stream that was recorded with the given size.
func NewTranscript(to io.Writer, scratch string, recorded int64) *Transcript {
	return &Transcript{to: to, scratch: scratch, limit: 4*recorded + 64<<20, sum: sha256.New()}
}

func (t *Transcript) Write(p []byte) (int, error) {
	t.sum.Write(p)
	t.size += int64(len(p))
	if t.size > t.limit {
		t.err = errTooLong
	}
	if t.file == nil && t.err == nil {
		t.file, t.err = hostfs.Unnamed(t.scratch)
	}
	if t.err == nil {
		_, t.err = t.file.Write(p)
	}
	if _, err := t.to.Write(p); err != nil {
		t.to = io.Discard // `| head` must not change the verdict
	}
	return len(p), nil
}

// Equals reports whether the program printed just c.
func (t *Transcript) Equals(c *repo.Content) bool { return c.SHA256 == repo.Hash(t.sum.Sum(nil)) }

// Size is how much it printed.
func (t *Transcript) Size() int64 { return t.size }

// Open returns what it printed, until Close.
func (t *Transcript) Open() (*io.SectionReader, error) {
	return io.NewSectionReader(t.file, 0, t.size), t.err
}

// Close frees the copy.
func (t *Transcript) Close() {
	if t.file != nil {
		t.file.Close()
	}
}
