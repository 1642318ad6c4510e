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
	"sync"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/onserver"
	"example.org/reprise/internal/storage/remote"
)

// Site is one copy of an archive. It is safe for concurrent use.
type Site struct {
	config.Replica
	Place index.Place

	store func() (storage.Store, error) // opened on first use, since that may read the user's credentials
	used  atomic.Bool
	down  atomic.Pointer[outage]
}

// Open returns the site of a replica. It touches nothing.
func Open(r config.Replica) *Site {
	s := &Site{Replica: r, Place: index.PlaceOf(r.URL)}
	s.store = sync.OnceValues(func() (storage.Store, error) {
		_, store, err := repo.OpenStore(r.URL)
		s.used.Store(err == nil)
		return store, err
	})
	return s
}

// Through returns a site that is read through the given server, which it closes.
func Through(r config.Replica, server remote.Store) *Site {
	store := onserver.Through(r.URL, server)
	s := &Site{Replica: r, Place: index.PlaceOf(r.URL), store: func() (storage.Store, error) { return store, nil }}
	s.used.Store(true)
	return s
}

// with calls fn with the site's store, if that can be opened.
func (s *Site) with(fn func(storage.Store) error) error {
	store, err := s.store()
	if err != nil {
		return err
	}
	return fn(store)
}

// Close drops the site's connections.
func (s *Site) Close() {
	if s.used.Load() {
		store, _ := s.store()
		store.Close()
	}
}

// Local reports whether the site is a folder of this machine.
func (s *Site) Local() bool {
	store, err := s.store()
	return err == nil && store.Traits().Local
}

// FailAt has fault asked before each write step, so that a test can fail exactly one.
func (s *Site) FailAt(fault func(step string) error) {
	if store, err := s.store(); err == nil {
		store.FailAt(fault)
	}
}

// ErrEmpty means that there is no archive at a site. That is not taken for
// lost files, since a disk that is not mounted looks the same.
var ErrEmpty = errors.New("there is no archive")

// Reach checks that the site answers and holds an archive.
func (s *Site) Reach(ctx context.Context) error {
	text, err := s.Read(ctx, layout.FormatFile, 1<<10)
	if err == nil {
		return layout.CheckFormat(s.URL, text)
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	found := errors.New("found")
	switch err := s.each(ctx, layout.NamesDir, func(string) error { return found }); {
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
	store, err := s.store()
	if err != nil {
		return nil, err
	}
	frame, err := store.Frame(ctx, h, buf)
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

// EachObject calls fn with the hash of each of the site's object files, without reading them.
func (s *Site) EachObject(ctx context.Context, fn func(layout.Hash)) error {
	return s.each(ctx, layout.ObjectsDir, func(path string) error {
		if h, ok := layout.ParseObjectPath(path); ok {
			fn(h)
		}
		return nil
	})
}

// ErrTooLarge means that a file is past the limit for its kind.
var ErrTooLarge = remote.ErrTooLarge

// Read returns a small file.
func (s *Site) Read(ctx context.Context, path string, limit int64) ([]byte, error) {
	store, err := s.store()
	if err != nil {
		return nil, err
	}
	return store.Read(ctx, path, limit)
}

func (s *Site) each(ctx context.Context, dir string, fn func(path string) error) error {
	return s.with(func(store storage.Store) error { return store.List(ctx, dir, fn) })
}

// maxListed bounds the name files or logs of a site.
const maxListed = 10_000_000

// List returns, sorted, the files under dir.
func (s *Site) List(ctx context.Context, dir string) ([]string, error) {
	var paths []string
	err := s.each(ctx, dir, func(path string) error {
		if paths = append(paths, path); len(paths) > maxListed {
			return fmt.Errorf("%s/%s is past the limit of %d files", s.URL, dir, maxListed)
		}
		return nil
	})
	slices.Sort(paths)
	return paths, err
}

// RefreshCatalog makes the site's catalogue agree with its files.
func (s *Site) RefreshCatalog(ctx context.Context) error {
	return s.with(func(store storage.Store) error { return store.RefreshCatalog(ctx) })
}

// SetAside moves a file into the site's damaged folder.
func (s *Site) SetAside(ctx context.Context, path string) error {
	return s.with(func(store storage.Store) error { return storage.SetAside(ctx, store, path) })
}

// Lock keeps other processes from the lock of that name. A server has no locks.
func (s *Site) Lock(name string) (unlock func(), err error) {
	store, err := s.store()
	if err != nil {
		return nil, err
	}
	return store.Lock(name)
}

// Stat describes the file of h, where that costs no request to a server.
func (s *Site) Stat(h layout.Hash) (layout.ObjectInfo, error) {
	store, err := s.store()
	if err != nil {
		return layout.ObjectInfo{}, err
	}
	return store.Stat(h)
}
