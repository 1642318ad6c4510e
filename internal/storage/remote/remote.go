// Package remote is the one way to reach storage outside the archive: local
// paths, http(s), s3, sftp and XRootD. docs/remotes.md describes the URL
// forms, credentials and time-outs.
package remote

import (
	"context"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/local"
	"example.org/reprise/internal/storage/remote/s3"
	"example.org/reprise/internal/storage/remote/sftp"
	"example.org/reprise/internal/storage/remote/web"
	"example.org/reprise/internal/storage/remote/xrootd"
)

// kinds are the back ends.
var kinds = []*backend.Kind{&local.Kind, &web.Kind, &s3.Kind, &sftp.Kind, &xrootd.Kind}

// Store is a tree of files under one URL. [backend.Store] has its contract.
type Store = backend.Store

// Info describes a file.
type Info = backend.Info

// The kinds of failure, beside those of io/fs. Package backend says what each means.
var (
	ErrUnreachable = backend.ErrUnreachable
	ErrReadOnly    = backend.ErrReadOnly
	ErrShort       = backend.ErrShort
	ErrNoRange     = backend.ErrNoRange
	ErrCold        = backend.ErrCold
	ErrNotFile     = backend.ErrNotFile
)

// Dial returns the store at rawURL. It connects on first use, and again after
// a connection is lost. Each operation runs under [Try].
func Dial(ctx context.Context, rawURL string) (Store, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	loc, err := parse(rawURL)
	if err != nil {
		return nil, err
	}
	server, err := loc.open()
	if err != nil {
		return nil, err
	}
	return retrying{&rooted{server: server, url: rawURL, root: loc.path}}, nil
}
