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
	"sync"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Requests is how many are worth having under way at one server.
const Requests = 16

// SmallRequests is Requests for many small files, whose cost is the round trip and not the bytes.
const SmallRequests = 48

// Store is the files of one archive. It is safe for concurrent use.
type Store struct {
	url     string
	server  remote.Store // past any cache on the way, since names change and a check must see the server
	nearest remote.Store // for objects that are only to be used
	names   names
	fault   func(step string) error

	opening  sync.Once // the cache, which only Get needs
	cache    *fetch.Fetcher
	cacheErr error
}

var _ storage.Store = (*Store)(nil)

// Open returns the store at url. It connects on first use.
func Open(url string) (*Store, error) {
	server, err := remote.Dial(context.Background(), url)
	if err != nil {
		return nil, err
	}
	return Through(url, server), nil
}

// Through returns the store that server reaches, and will close it. Messages call it url.
func Through(url string, server remote.Store) *Store {
	return &Store{url: url, server: remote.Uncached(server), nearest: server}
}

// Traits implements [storage.Store].
func (s *Store) Traits() storage.Traits {
	return storage.Traits{ReadAhead: Requests, Offline: s.names.offline.Load()}
}

// FailAt implements [storage.Store].
func (s *Store) FailAt(fault func(step string) error) { s.fault = fault }

// Hold refuses, since a server does not know of readers.
func (*Store) Hold() (storage.Hold, error) { return nil, errors.ErrUnsupported }

// Lock keeps nobody out, since a server has no locks.
func (*Store) Lock(string) (unlock func(), err error) { return func() {}, nil }

// Close drops the connections.
func (s *Store) Close() {
	s.opening.Do(func() { s.cacheErr = fs.ErrClosed })
	if s.cacheErr == nil {
		_ = s.cache.Close() // it holds only copies
	}
	_ = s.server.Close() // every write has been answered
}

// Get returns the verified bytes of h, in buf if they fit.
func (s *Store) Get(ctx context.Context, h layout.Hash, buf []byte) ([]byte, error) {
	s.opening.Do(func() { s.cache, s.cacheErr = fetch.Default() })
	if s.cacheErr != nil {
		return nil, s.cacheErr
	}
	return s.cache.Object(ctx, h, buf, func(ctx context.Context) (data []byte, err error) {
		for _, from := range []remote.Store{s.nearest, s.server} { // one bad read condemns nothing
			frame, readErr := readFrame(ctx, from, h)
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
func (s *Store) Frame(ctx context.Context, h layout.Hash, _ *[]byte) ([]byte, error) {
	return readFrame(ctx, s.server, h)
}

func readFrame(ctx context.Context, server remote.Store, h layout.Hash) ([]byte, error) {
	frame, err := remote.ReadFile(ctx, server, layout.ObjectPath(h), layout.MaxFrameSize)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, &layout.DamageError{Hash: h, Cause: fs.ErrNotExist}
	case errors.Is(err, remote.ErrTooLarge):
		return nil, &layout.DamageError{Hash: h, Cause: err}
	}
	return frame, err
}

// Stat refuses, since it would cost a request.
func (*Store) Stat(layout.Hash) (layout.ObjectInfo, error) {
	return layout.ObjectInfo{}, errors.ErrUnsupported
}

// Read implements [storage.Inspector].
func (s *Store) Read(ctx context.Context, path string, limit int64) ([]byte, error) {
	return remote.ReadFile(ctx, s.server, path, limit)
}

// Move implements [storage.Store].
func (s *Store) Move(ctx context.Context, from, to string) error {
	defer s.forgetNames()
	return s.change("move", func(r remote.Store) error { return r.Rename(ctx, from, to) })
}

// change takes one write step.
func (s *Store) change(step string, op func(remote.Store) error) error {
	if s.fault != nil {
		if err := s.fault(step); err != nil {
			return err
		}
	}
	return op(s.server)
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
	err = s.server.List(ctx, "", func(info remote.Info) error {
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
		return false, &layout.ForeignError{Place: s.url, Entry: foreign}
	case errors.Is(err, errors.ErrUnsupported):
		return false, fmt.Errorf("there is no archive at %s: the server has no %s", s.url, remote.Join(s.url, layout.FormatFile))
	case errors.Is(err, fs.SkipAll), errors.Is(err, fs.ErrNotExist):
		return false, nil
	}
	return false, err
}
