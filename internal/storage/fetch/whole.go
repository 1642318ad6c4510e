package fetch

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"slices"

	"example.org/reprise/internal/storage/diskcache"
	"example.org/reprise/internal/storage/remote/backend"
)

// wholeRequest is a file to be fetched in one piece.
type wholeRequest struct {
	urls     []string
	size     int64         // negative: unknown
	key      diskcache.Key // holds the file's SHA-256 if verified
	verified bool
	fresh    bool // no cache on the way may answer
}

// Whole returns the file that each of urls holds, once all of it is on local
// disk and checked. A negative size is unknown. A nil sum leaves the content
// unverified, and only this Fetcher reuses such a copy. Errors are as for Range.
//
// A file larger than the cache is served too, but its copy lasts only while
// some File has it open.
func (f *Fetcher) Whole(ctx context.Context, urls []string, size int64, sum *[32]byte) (*File, error) {
	req := wholeRequest{urls: slices.Clone(urls), size: max(size, -1), key: diskcache.Key{Ext: ".whole"}, verified: sum != nil}
	req.fresh = backend.IsFresh(ctx)
	if req.verified {
		req.key.Sum = *sum
	} else {
		req.key.Sum = sha256.Sum256(fmt.Appendf(nil, "%s %d %q %v", f.salt, req.size, urls, req.fresh))
	}
	c, err := f.acquire(ctx, req)
	if err != nil {
		return nil, err
	}
	return &File{fetcher: f, req: req, size: c.blocks.size, copy: c}, nil
}

// sharedCopy is one local copy of a file, and its download, for all who ask
// for it while it is in use.
type sharedCopy struct {
	id     string
	users  int // guarded by Fetcher.mu
	cancel context.CancelFunc

	ready  chan struct{} // closed once blocks or err is set
	blocks *blockFile
	err    error
}

// acquire waits for the copy. If it succeeds, release must follow.
func (f *Fetcher) acquire(ctx context.Context, req wholeRequest) (*sharedCopy, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	c, err := f.join(req)
	if err != nil {
		return nil, err
	}
	select {
	case <-ctx.Done():
		err = ctx.Err()
	case <-c.ready:
		err = f.orClosed(c.err)
	}
	if err != nil {
		f.release(c)
		return nil, err
	}
	return c, nil
}

func (f *Fetcher) join(req wholeRequest) (*sharedCopy, error) {
	// Callers with other mirrors must not inherit this download's failure.
	id := fmt.Sprintf("%x %d %q", req.key.Sum, req.size, req.urls)
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.life.Err() != nil {
		return nil, fs.ErrClosed
	}
	c := f.copies[id]
	if c == nil {
		ctx, cancel := context.WithCancel(source{fresh: req.fresh}.under(f.life))
		c = &sharedCopy{id: id, cancel: cancel, ready: make(chan struct{})}
		f.copies[id] = c
		if !req.verified {
			f.unverified[req.key] = true
		}
		f.running.Go(func() {
			defer close(c.ready)
			c.blocks, c.err = f.load(ctx, req)
			if c.err != nil {
				f.condemn(c)
			}
		})
	}
	c.users++
	return c, nil
}

// condemn keeps new callers from a copy that failed, here and in the cache.
func (f *Fetcher) condemn(c *sharedCopy) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.copies[c.id] == c {
		delete(f.copies, c.id)
		if c.blocks != nil {
			f.cache.Remove(c.blocks.key)
		}
	}
}

// release stops the download or closes the copy when its last user leaves.
func (f *Fetcher) release(c *sharedCopy) {
	f.mu.Lock()
	defer f.mu.Unlock()
	c.users--
	if c.users > 0 {
		return
	}
	if f.copies[c.id] == c {
		delete(f.copies, c.id)
	}
	c.cancel()
	go func() {
		<-c.ready
		if c.blocks != nil {
			c.blocks.file.Close()
		}
	}()
}

// load opens the cached copy, or else downloads one.
func (f *Fetcher) load(ctx context.Context, req wholeRequest) (*blockFile, error) {
	if file, err := f.cache.Open(req.key); err == nil {
		b, err := openBlocks(file, req.key)
		if err == nil && (req.size < 0 || req.size == b.size) {
			return b, nil
		}
		file.Close()
		if err == nil {
			return nil, fmt.Errorf("%w: the file with this SHA-256 has %d bytes, not %d", fs.ErrInvalid, b.size, req.size)
		}
		f.cache.Remove(req.key)
	}
	return f.download(ctx, req)
}
