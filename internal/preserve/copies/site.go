// Package copies is an archive together with its replicas. Each copy is a [Site],
// whose files it reads past every cache and writes with a read-back, and whose last
// checks it keeps. Scrub, sync and audit work through it.
package copies

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/onserver"
	"example.org/reprise/internal/storage/remote"
)

// Site is one copy of an archive. It is safe for concurrent use.
type Site struct {
	config.Replica
	Place index.Place

	storage storage
	down    atomic.Pointer[outage]
}

// storage is what a folder and a server do differently. Paths are relative to the archive.
type storage interface {
	// frame returns the file of h, unverified and past any cache of ours. It may lie in *buf.
	frame(ctx context.Context, h layout.Hash, buf *[]byte) ([]byte, error)
	read(ctx context.Context, path string, limit int64) ([]byte, error)
	// list reports the files at any depth under dir, which need not exist.
	list(ctx context.Context, dir string, fn func(path string) error) error
	setAside(ctx context.Context, path string) error
	refreshCatalog(ctx context.Context) error
	lock(name string) (unlock func(), err error)
	writer() (writer, error)
	close()
}

type writer interface {
	pin(ctx context.Context, hashes []layout.Hash) error
	// putFrame takes an object, which may show only after flush.
	putFrame(ctx context.Context, h layout.Hash, frame []byte) error
	flush() error
	create(ctx context.Context, f layout.File) error
	replace(ctx context.Context, f layout.File) error
	close()
}

// Open returns the site of a replica. It touches nothing.
func Open(r config.Replica) *Site {
	s := &Site{Replica: r, Place: index.PlaceOf(r.URL), storage: newServer(r.URL)}
	if dir, ok := remote.LocalPath(r.URL); ok {
		s.storage = folder{infolder.New(dir)}
	}
	return s
}

// Through returns a site that is read through the given store, which it closes.
func Through(r config.Replica, st remote.Store) *Site {
	return &Site{Replica: r, Place: index.PlaceOf(r.URL), storage: &server{dial: func() (remote.Store, error) { return st, nil }}}
}

// Close drops the site's connections.
func (s *Site) Close() { s.storage.close() }

// FailAt has fault asked before each write step, so that a test can fail exactly one.
func (s *Site) FailAt(fault func(step string) error) {
	switch st := s.storage.(type) {
	case folder:
		st.Fault = fault
	case *server:
		st.fault = fault
	}
}

// ErrEmpty means that there is no archive at a site. That is not taken for
// lost files, since a disk that is not mounted looks the same.
var ErrEmpty = errors.New("there is no archive")

// Reach checks that the site answers and holds an archive.
func (s *Site) Reach(ctx context.Context) error {
	text, err := s.storage.read(ctx, layout.FormatFile, 1<<10)
	if err == nil {
		return layout.CheckFormat(s.URL, text)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	found := errors.New("found")
	switch err := s.storage.list(ctx, layout.NamesDir, func(string) error { return found }); {
	case errors.Is(err, found):
		return nil // only its marker is lost
	case err != nil && !errors.Is(err, onserver.ErrNoCatalog):
		return err
	}
	return fmt.Errorf("%w at %s", ErrEmpty, s.URL)
}

// Frame returns the file of h once it has verified it. The result may lie in *buf.
// A *layout.DamageError speaks of the object; any other error, of the site.
func (s *Site) Frame(ctx context.Context, h layout.Hash, buf *[]byte) ([]byte, error) {
	if o := s.down.Load(); o != nil && time.Now().Before(o.until) {
		return nil, o.err
	}
	frame, err := s.storage.frame(ctx, h, buf)
	if errors.Is(err, remote.ErrUnreachable) {
		s.down.Store(&outage{err, time.Now().Add(outageLasts)})
	}
	if err != nil {
		return nil, err
	}
	return frame, layout.Verify(frame, h)
}

// outage spares each of a million objects the wait for the same time-out.
type outage struct {
	err   error
	until time.Time
}

const outageLasts = 30 * time.Second

// Objects returns the hashes of the site's object files, without reading them.
func (s *Site) Objects(ctx context.Context) (map[layout.Hash]bool, error) {
	objects := map[layout.Hash]bool{}
	return objects, s.storage.list(ctx, layout.ObjectsDir, func(path string) error {
		if h, ok := layout.ParseObjectPath(path); ok {
			objects[h] = true
		}
		return nil
	})
}

// ErrTooLarge means that a file is past the limit for its kind.
var ErrTooLarge = remote.ErrTooLarge

// Read returns a small file.
func (s *Site) Read(ctx context.Context, path string, limit int64) ([]byte, error) {
	return s.storage.read(ctx, path, limit)
}

// maxListed bounds the name files or logs of a site.
const maxListed = 10_000_000

// List returns, sorted, the files under dir.
func (s *Site) List(ctx context.Context, dir string) ([]string, error) {
	var paths []string
	err := s.storage.list(ctx, dir, func(path string) error {
		if paths = append(paths, path); len(paths) > maxListed {
			return fmt.Errorf("%s/%s is past the limit of %d files", s.URL, dir, maxListed)
		}
		return nil
	})
	slices.Sort(paths)
	return paths, err
}

// RefreshCatalog makes the site's catalogue agree with its files.
func (s *Site) RefreshCatalog(ctx context.Context) error { return s.storage.refreshCatalog(ctx) }

// SetAside moves a file into the site's damaged folder.
func (s *Site) SetAside(ctx context.Context, path string) error { return s.storage.setAside(ctx, path) }

// Lock keeps other processes from the lock of that name. A server has no locks.
func (s *Site) Lock(name string) (unlock func(), err error) { return s.storage.lock(name) }

// Stat describes the file of h, where that costs no request to a server.
func (s *Site) Stat(h layout.Hash) (layout.ObjectInfo, error) {
	if f, ok := s.storage.(folder); ok {
		return f.Stat(h)
	}
	return layout.ObjectInfo{}, errors.ErrUnsupported
}
