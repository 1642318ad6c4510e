// Package hosted keeps the files of an archive that lies on a server. It is to
// a URL what package store is to a folder. What it reads is cached, so that it
// can be read again when the server is gone.
package hosted

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/store"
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
func (s *Store) Get(ctx context.Context, h store.Hash, buf []byte) ([]byte, error) {
	return s.cache.Object(ctx, h, buf, func(ctx context.Context) (data []byte, err error) {
		for range 2 { // one bad read condemns nothing
			frame, readErr := Frame(ctx, s.server, h)
			if readErr != nil {
				return nil, readErr
			}
			data, err = store.Unpack(nil, frame, h)
			if err == nil {
				break
			}
		}
		return data, err
	})
}

// Frame returns the file of h, unverified. A *store.DamageError speaks of the object; any other, of the server.
func Frame(ctx context.Context, server remote.Store, h store.Hash) ([]byte, error) {
	frame, err := remote.ReadFile(ctx, server, store.ObjectPath(h), store.MaxFrameSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, &store.DamageError{Hash: h, Cause: fs.ErrNotExist}
	case errors.Is(err, remote.ErrTooLarge):
		return nil, &store.DamageError{Hash: h, Cause: err}
	}
	return frame, err
}

// checkFormat reports whether there is an archive. A place that can become one is no error.
func (s *Store) checkFormat(ctx context.Context) (exists bool, err error) {
	text, err := remote.ReadFile(ctx, s.server, store.FormatFile, 1<<10)
	switch {
	case err == nil:
		return true, store.CheckFormat(s.url, text)
	case errors.Is(err, remote.ErrTooLarge):
		return false, fmt.Errorf("%s is not a reprise archive: %s is some other file", s.url, remote.Join(s.url, store.FormatFile))
	case !errors.Is(err, fs.ErrNotExist):
		return false, err
	}
	foreign := ""
	err = remote.Retry(s.server).List(ctx, "", func(info remote.Info) error {
		top, _, _ := strings.Cut(info.Name, "/")
		_, isObject := store.ParseObjectPath(info.Name)
		switch {
		case isObject || store.InCatalog(info.Name) || store.IsFurniture(top):
			return fs.SkipAll // made this instant, or only its marker is lost
		case !store.Harmless(top):
			foreign = top
			return fs.SkipAll
		}
		return nil
	})
	switch {
	case foreign != "":
		return false, fmt.Errorf("%s is not a reprise archive, and it is not empty (it holds %q): give -a an archive or a new folder", s.url, foreign)
	case errors.Is(err, errors.ErrUnsupported):
		return false, fmt.Errorf("there is no archive at %s: the server has no %s", s.url, remote.Join(s.url, store.FormatFile))
	case errors.Is(err, fs.SkipAll), errors.Is(err, fs.ErrNotExist):
		return false, nil
	}
	return false, err
}
