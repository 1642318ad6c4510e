// Package onserver keeps an archive's files on a server, which package remote
// reaches. There are no locks, so leases expire. What it reads is cached, so that
// it can be read again when the server is gone.
package onserver

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Requests is how many are worth having under way at one server.
const Requests = 16

// Store is the files of one archive. It is safe for concurrent use.
type Store struct {
	url    string
	server remote.Store
	cache  *fetch.Fetcher
	names  names
}

// Open returns the store at url. It connects on first use.
func Open(url string) (*Store, error) {
	cache, err := fetch.Default()
	if err != nil {
		return nil, err
	}
	server, err := remote.Dial(context.Background(), url)
	if err != nil {
		return nil, err
	}
	return &Store{url: url, server: server, cache: cache}, nil
}

// Close drops the connections.
func (s *Store) Close() { _, _ = s.cache.Close(), s.server.Close() } // every write has been answered

// Get returns the verified bytes of h, in buf if they fit.
func (s *Store) Get(ctx context.Context, h layout.Hash, buf []byte) ([]byte, error) {
	return s.cache.Object(ctx, h, buf, func(ctx context.Context) (data []byte, err error) {
		for range 2 { // one bad read condemns nothing
			frame, readErr := Frame(ctx, s.server, h)
			if readErr != nil {
				return nil, readErr
			}
			data, err = layout.Unpack(nil, frame, h)
			if err == nil {
				break
			}
		}
		return data, err
	})
}

// Frame returns the file of h, unverified. A *layout.DamageError speaks of the object; any other, of the server.
func Frame(ctx context.Context, server remote.Store, h layout.Hash) ([]byte, error) {
	frame, err := remote.ReadFile(ctx, server, layout.ObjectPath(h), layout.MaxFrameSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, &layout.DamageError{Hash: h, Cause: fs.ErrNotExist}
	case errors.Is(err, remote.ErrTooLarge):
		return nil, &layout.DamageError{Hash: h, Cause: err}
	}
	return frame, err
}

// checkFormat reports whether there is an archive. A place that can become one is no error.
func (s *Store) checkFormat(ctx context.Context) (exists bool, err error) {
	text, err := remote.ReadFile(ctx, s.server, layout.FormatFile, 1<<10)
	switch {
	case err == nil:
		return true, layout.CheckFormat(s.url, text)
	case errors.Is(err, remote.ErrTooLarge):
		return false, fmt.Errorf("%s is not a reprise archive: %s is some other file", s.url, remote.Join(s.url, layout.FormatFile))
	case !errors.Is(err, fs.ErrNotExist):
		return false, err
	}
	foreign := ""
	err = remote.Retry(s.server).List(ctx, "", func(info remote.Info) error {
		top, _, _ := strings.Cut(info.Name, "/")
		_, isObject := layout.ParseObjectPath(info.Name)
		switch {
		case isObject || layout.InCatalog(info.Name) || layout.IsFurniture(top):
			return fs.SkipAll // made this instant, or only its marker is lost
		case !layout.Harmless(top):
			foreign = top
			return fs.SkipAll
		}
		return nil
	})
	switch {
	case foreign != "":
		return false, fmt.Errorf("%s is not a reprise archive, and it is not empty (it holds %q): give -a an archive or a new folder", s.url, foreign)
	case errors.Is(err, errors.ErrUnsupported):
		return false, fmt.Errorf("there is no archive at %s: the server has no %s", s.url, remote.Join(s.url, layout.FormatFile))
	case errors.Is(err, fs.SkipAll), errors.Is(err, fs.ErrNotExist):
		return false, nil
	}
	return false, err
}
