// Package fetch reads external content and checks it against its hash before
// anyone sees it. It tries mirrors in turn, and keeps what it fetched in a
// size-bounded disk cache that several processes can share.
package fetch

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"sync"

	"golang.org/x/sync/singleflight"

	"example.org/reprise/internal/storage/diskcache"
	"example.org/reprise/internal/storage/remote"
)

// Fetcher reads external content. It is safe for concurrent use.
type Fetcher struct {
	cache     *diskcache.Cache
	pool      remote.Pool
	mirrors   mirrors
	streams   streams
	downloads downloads
	chunks    singleflight.Group
	salt      string // keeps unverified copies from other Fetchers

	life    context.Context // ends on Close; shared fetches run under it, not under one caller's context
	end     context.CancelFunc
	running sync.WaitGroup

	mu         sync.Mutex
	copies     map[string]*sharedCopy // whole files that are open or on their way
	unverified map[diskcache.Key]bool // cache entries to remove on Close
}

// Default returns a Fetcher on the user's cache.
func Default() (*Fetcher, error) {
	cache, err := diskcache.User("external")
	if err != nil {
		return nil, err
	}
	return New(cache), nil
}

// New returns a Fetcher that keeps its copies in cache. It touches neither disk nor network.
func New(cache *diskcache.Cache) *Fetcher {
	f := &Fetcher{
		cache:      cache,
		salt:       rand.Text(),
		copies:     map[string]*sharedCopy{},
		unverified: map[diskcache.Key]bool{},
	}
	f.life, f.end = context.WithCancel(context.Background())
	return f
}

// AllowPasswords lets http and https URLs hold one. Call it before any read.
func (f *Fetcher) AllowPasswords() { f.pool.Passwords = true }

// Close stops all transfers and drops connections and unverified copies. Open
// Files stay readable.
func (f *Fetcher) Close() error {
	f.mu.Lock()
	f.end()
	f.mu.Unlock()
	f.running.Wait()
	f.downloads.close()

	f.mu.Lock()
	defer f.mu.Unlock()
	for k := range f.unverified {
		f.cache.Remove(k)
	}
	clear(f.unverified)
	return f.pool.Close()
}

// Size returns the size that the first mirror to answer reports.
func (f *Fetcher) Size(ctx context.Context, urls []string) (int64, error) {
	var info remote.Info
	err := f.mirrors.each(ctx, urls, func(ctx context.Context, url string) error {
		return remote.Try(ctx, func() (err error) {
			info, err = f.pool.Stat(ctx, url)
			if err == nil && info.Size < 0 {
				return ErrNoSize
			}
			return err
		})
	})
	if err != nil {
		return 0, err
	}
	return info.Size, nil
}

// orClosed keeps a Close from looking like the caller's own cancellation.
func (f *Fetcher) orClosed(err error) error {
	if errors.Is(err, context.Canceled) && f.life.Err() != nil {
		return fs.ErrClosed
	}
	return err
}
