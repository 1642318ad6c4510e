// Package backend is the contract between package remote and its back ends,
// and what they share: the kinds of error, the time-outs and the retry policy.
package backend

import (
	"context"
	"io"
	"net/url"
	"time"
)

// Store is a tree of files under one URL. It is safe for concurrent use.
//
// A name is a slash-separated path below that URL, with no empty, "." or ".."
// parts. The empty name is the URL itself.
//
// Errors name the URL, and match fs.ErrNotExist, fs.ErrPermission,
// fs.ErrExist or one of this package's errors where one applies.
type Store interface {
	// Open reads length bytes from offset, or to the end if length < 0. If
	// the file ends sooner, Open or Read fails with ErrShort. ctx governs the
	// reads too.
	Open(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error)

	// Stat describes a regular file.
	Stat(ctx context.Context, name string) (Info, error)

	// List calls fn for each regular file at any depth under dir, in no set
	// order, and stops at fn's first error. A missing dir is fs.ErrNotExist;
	// on S3 so is an empty one. HTTP gives errors.ErrUnsupported.
	List(ctx context.Context, dir string, fn func(Info) error) error

	// Put writes or replaces a file and makes its parents. Readers see the
	// old content or the new, never a part. It is durable on return, as far
	// as the protocol can promise.
	Put(ctx context.Context, name string, data []byte) error

	// Create is Put, but fails with fs.ErrExist if the file exists. Of
	// several machines that race, one wins.
	Create(ctx context.Context, name string, data []byte) error

	// Rename moves a file, makes its new parents and replaces any file there.
	// On S3 it is a copy and then a removal.
	Rename(ctx context.Context, from, to string) error

	// Remove deletes a file. A missing one is fs.ErrNotExist.
	Remove(ctx context.Context, name string) error

	// Close drops the store's connections.
	Close() error
}

// Info describes a file.
type Info struct {
	Name    string    // relative to the store, so it can be given to Open
	Size    int64     // -1 if a web server does not tell
	ModTime time.Time // zero if unknown
}

// Kind is a protocol.
type Kind struct {
	Schemes []string

	TakesUser  bool // a URL may name a user
	TakesQuery bool // a URL may have a query
	Shared     bool // one Store serves every URL of a server, and is worth keeping

	// Path checks a URL and returns the server's own path for it.
	Path func(u *url.URL) (string, error)
	// Place says whom a URL leads to. If it is nil, the host does.
	Place func(u *url.URL) string
	// Open returns a Store for the whole server: its names, in Info too, are the
	// server's own paths. It leaves checking names and lengths to package remote,
	// and does not connect yet. A transfer fails once it is silent for stall.
	Open func(u *url.URL, stall time.Duration) (Store, error)
}
