package fetch

import (
	"fmt"
	"io"
	"io/fs"
	"sync"
)

// File is a local copy of a whole external file. It is safe for concurrent
// use, and stays readable if the cache evicts it.
type File struct {
	fetcher *Fetcher
	req     wholeRequest
	size    int64

	mu   sync.RWMutex
	copy *sharedCopy // nil once closed
}

var _ io.ReaderAt = (*File)(nil)

// Size returns the file's length in bytes.
func (f *File) Size() int64 { return f.size }

// ReadAt checks every block it reads. A verified copy that has gone bad is
// fetched again. An unverified one gives an error, as its source may by now
// hold another version.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, fmt.Errorf("%w: offset %d", fs.ErrInvalid, offset)
	}
	n := int(max(0, min(int64(len(p)), f.size-offset)))
	c, err := f.fill(p[:n], offset)
	if err != nil && c != nil {
		if err = f.replace(c, err); err == nil {
			_, err = f.fill(p[:n], offset)
		}
	}
	switch {
	case err != nil:
		return 0, err
	case n < len(p):
		return n, io.EOF
	default:
		return n, nil
	}
}

// fill also returns the copy that it read.
func (f *File) fill(p []byte, offset int64) (*sharedCopy, error) {
	f.mu.RLock()
	defer f.mu.RUnlock()
	if f.copy == nil {
		return nil, fs.ErrClosed
	}
	if err := f.copy.blocks.fill(p, offset); err != nil {
		return f.copy, cacheError{f.fetcher.cache.Dir(), err}
	}
	return f.copy, nil
}

// replace drops the copy that failed with cause, and takes a fresh one.
func (f *File) replace(bad *sharedCopy, cause error) error {
	f.fetcher.condemn(bad)
	if !f.req.verified {
		return cause
	}
	fresh, err := f.fetcher.acquire(f.fetcher.life, f.req)
	if err != nil {
		return fmt.Errorf("%w; fetching it again: %w", cause, f.fetcher.orClosed(err))
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.copy == bad { // else another read or Close came first
		f.copy, fresh = fresh, bad
	}
	f.fetcher.release(fresh)
	return nil
}

// Close gives up the copy.
func (f *File) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.copy != nil {
		f.fetcher.release(f.copy)
		f.copy = nil
	}
	return nil
}
