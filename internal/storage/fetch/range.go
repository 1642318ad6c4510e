package fetch

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"example.org/reprise/internal/storage/diskcache"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/backend"
)

// MaxChunk is the most that Range and Probe read at once.
const MaxChunk = 8 << 20

// chunk is a range of a file and the SHA-256 it should have.
type chunk struct {
	offset, length int64
	sum            [32]byte
}

func (c chunk) check() error {
	if c.offset < 0 || c.length < 0 || c.length > MaxChunk {
		return fmt.Errorf("%w: a chunk of %d bytes at offset %d (the largest is %d bytes)",
			fs.ErrInvalid, c.length, c.offset, MaxChunk)
	}
	return nil
}

// Range returns length bytes at offset of the file that each of urls holds,
// checked against sum. The caller owns the result.
//
// If every mirror fails, the error names each one, and matches what any of
// them gave: ErrChanged, fs.ErrNotExist, fs.ErrPermission or an error of
// package remote. A cache that cannot be written does not fail the read.
func (f *Fetcher) Range(ctx context.Context, urls []string, offset, length int64, sum [32]byte) ([]byte, error) {
	c := chunk{offset, length, sum}
	if err := cmp.Or(c.check(), ctx.Err()); err != nil {
		return nil, err
	}
	urls = slices.Clone(urls) // the fetch may outlive this call
	// Callers with other mirrors must not inherit this fetch's failure.
	flight := f.chunks.DoChan(fmt.Sprintf("%x %d %d %q", sum, offset, length, urls), func() (any, error) {
		return f.chunk(urls, c)
	})
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case result := <-flight:
		if result.Err != nil {
			return nil, f.orClosed(result.Err)
		}
		data := result.Val.([]byte)
		if result.Shared {
			data = bytes.Clone(data)
		}
		return data, nil
	}
}

func (f *Fetcher) chunk(urls []string, c chunk) ([]byte, error) {
	data := make([]byte, c.length)
	k := diskcache.Key{Sum: c.sum}
	if kept, ok := f.cached(k, data); ok && len(kept) == len(data) {
		return kept, nil
	}
	var isLocal bool
	err := f.mirrors.each(f.life, urls, func(ctx context.Context, url string) error {
		_, isLocal = remote.LocalPath(url)
		return f.readChecked(ctx, source{url: url}, c, data)
	})
	if err != nil {
		return nil, err
	}
	if !isLocal {
		f.keep(k, data)
	}
	return data, nil
}

// cached returns an entry, in buf if it fits, and drops one that has gone bad.
func (f *Fetcher) cached(k diskcache.Key, buf []byte) ([]byte, bool) {
	file, err := f.cache.Open(k)
	if err != nil {
		return nil, false
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.Size() > maxObject {
		return nil, false
	}
	data := slices.Grow(buf[:0], int(info.Size()))[:info.Size()]
	if _, err := io.ReadFull(file, data); err != nil || sha256.Sum256(data) != k.Sum {
		f.cache.Remove(k)
		return nil, false
	}
	return data, true
}

// keep is best effort. It does not sync either, as every read checks the hash.
func (f *Fetcher) keep(k diskcache.Key, data []byte) {
	if !f.cache.Fits(int64(len(data))) {
		return
	}
	// Close waits for us, so that nothing is written to the cache after it.
	f.mu.Lock()
	if f.life.Err() != nil {
		f.mu.Unlock()
		return
	}
	f.running.Add(1)
	f.mu.Unlock()
	defer f.running.Done()

	tmp, err := f.cache.Begin()
	if err != nil {
		return
	}
	defer tmp.Close()
	if _, err := tmp.Write(data); err != nil {
		tmp.Discard()
		return
	}
	f.cache.Keep(k, tmp)
}

// readChecked fills data from a source. One bad read does not condemn it: a
// wrong hash is read again first.
func (f *Fetcher) readChecked(ctx context.Context, from source, c chunk, data []byte) error {
	for range 2 {
		if err := remote.Try(ctx, func() error { return f.read(ctx, from, c, data) }); err != nil {
			return err
		}
		if sha256.Sum256(data) == c.sum {
			return nil
		}
		f.downloads.doubt(from)
	}
	return fmt.Errorf("%w: the %d bytes at offset %d do not have the recorded SHA-256", ErrChanged, c.length, c.offset)
}

// read fills data in the cheapest way that the source allows.
func (f *Fetcher) read(ctx context.Context, from source, c chunk, data []byte) error {
	if path, isLocal := remote.LocalPath(from.url); isLocal {
		if from.fresh {
			dropPages(path, c)
		}
		return f.readAlone(ctx, from, c, data)
	}
	if f.downloads.has(from) {
		return f.readDownloaded(ctx, from, c, data)
	}
	err := f.readJoined(ctx, from, c, data)
	if errors.Is(err, errAside) {
		err = f.readAlone(ctx, from, c, data)
	}
	if errors.Is(err, remote.ErrNoRange) && !backend.IsHurried(ctx) {
		return f.readDownloaded(ctx, from, c, data)
	}
	return err
}

func (f *Fetcher) readAlone(ctx context.Context, from source, c chunk, data []byte) error {
	body, err := f.pool.Open(from.under(ctx), from.url, c.offset, c.length)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.ReadFull(body, data)
	return err
}
