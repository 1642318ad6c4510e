package fetch

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"unicode"

	"example.org/reprise/internal/storage/diskcache"
	"example.org/reprise/internal/storage/remote"
)

var (
	// ErrChanged means a source holds other bytes than the recorded ones. A
	// source that ends too soon matches both this and remote.ErrShort.
	ErrChanged = errors.New("changed")
	// ErrNoSize means a web server does not say how large a file is.
	ErrNoSize = errors.New("the server does not tell the size")

	errNoURL   = errors.New("no URL to fetch from")
	errBadHash = fmt.Errorf("%w: its SHA-256 is not the recorded one", ErrChanged)
)

// sourceError is what was wrong with one URL.
type sourceError struct {
	url string
	err error
}

func (e sourceError) Error() string {
	cause, url := e.err, remote.Redacted(e.url)
	if p, ok := errors.AsType[*fs.PathError](cause); ok && p.Path == url {
		cause = p.Err
	} else if bad := remote.Check(e.url); bad != nil && bad.Error() == cause.Error() {
		return bad.Error() // which names the URL as far as it can be shown
	}
	switch {
	case errors.Is(cause, fs.ErrNotExist):
		cause = fmt.Errorf("gone (%w)", cause)
	case errors.Is(cause, fs.ErrPermission):
		cause = fmt.Errorf("refused (%w)", cause)
	}
	return printable(url) + ": " + printable(cause.Error())
}

func (e sourceError) Unwrap() error { return e.err }

func (e sourceError) Is(target error) bool {
	return target == ErrChanged && errors.Is(e.err, remote.ErrShort)
}

// printable quotes text from a package or a server if it could drive a terminal.
func printable(s string) string {
	if strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) || r == unicode.ReplacementChar }) {
		return strconv.Quote(s)
	}
	return s
}

// sourceErrors is the failure of every mirror, on one line. It matches
// whatever any of them matches.
type sourceErrors []error

func (e sourceErrors) Error() string {
	texts := make([]string, len(e))
	for i, err := range e {
		texts[i] = err.Error()
	}
	return strings.Join(texts, "; ")
}

func (e sourceErrors) Unwrap() []error { return e }

// cacheError is a failure of our own disk, which no other mirror can cure. Its
// cause stays text, so that a missing cache is never taken for a missing source.
type cacheError struct {
	dir string
	err error
}

func (e cacheError) Error() string { return fmt.Sprintf("cache %s: %v", e.dir, e.err) }

// Is lets a full disk, and nothing else, show through.
func (e cacheError) Is(target error) bool {
	return diskcache.IsFull(target) && errors.Is(e.err, target)
}
