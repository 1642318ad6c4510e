package fetch

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"

	"example.org/reprise/internal/storage/remote"
)

// download streams a file to disk, and enters it in the cache once it is checked.
func (f *Fetcher) download(ctx context.Context, req wholeRequest) (b *blockFile, err error) {
	err = f.cache.WithRoom(func() error {
		b, err = f.downloadOnce(ctx, req)
		return err
	})
	return b, err
}

func (f *Fetcher) downloadOnce(ctx context.Context, req wholeRequest) (*blockFile, error) {
	tmp, err := f.cache.Begin()
	if err != nil {
		return nil, cacheError{f.cache.Dir(), err}
	}
	t := &transfer{fetcher: f, req: req, tmp: tmp.File}
	err = t.checkSpace()
	if err == nil {
		err = f.mirrors.each(ctx, req.urls, t.from)
	}
	if err != nil {
		tmp.Discard()
		tmp.Close()
		return nil, err
	}
	f.cache.Keep(req.key, tmp)
	return &blockFile{file: tmp.File, key: req.key, size: t.got}, nil
}

// transfer is a download in progress.
type transfer struct {
	fetcher *Fetcher
	req     wholeRequest
	tmp     *os.File

	blocks blockWriter
	hash   hash.Hash
	got    int64
}

func (t *transfer) diskError(err error) error {
	if err == nil {
		return nil
	}
	return cacheError{t.fetcher.cache.Dir(), err}
}

// checkSpace refuses at once what would fill the disk an hour later.
func (t *transfer) checkSpace() error {
	if free := t.fetcher.cache.Free(t.req.size); free < t.req.size {
		return t.diskError(fmt.Errorf("the file needs %d bytes and the disk has %d free", t.req.size, free))
	}
	return nil
}

// from fetches all of the file from one source.
func (t *transfer) from(ctx context.Context, url string) error {
	if err := t.restart(); err != nil {
		return err
	}
	if err := remote.Try(ctx, func() error { return t.attempt(ctx, url) }); err != nil {
		return err
	}
	switch want := t.req.size; {
	case want >= 0 && t.got < want:
		return fmt.Errorf("%w: the file has %d bytes, not %d", remote.ErrShort, t.got, want)
	case t.req.verified && [32]byte(t.hash.Sum(nil)) != t.req.key.Sum:
		return errBadHash
	}
	return t.diskError(t.blocks.flush())
}

func (t *transfer) restart() error {
	t.blocks, t.hash, t.got = blockWriter{file: t.tmp, key: t.req.key}, sha256.New(), 0
	return t.diskError(t.tmp.Truncate(0))
}

func (t *transfer) attempt(ctx context.Context, url string) error {
	body, err := t.resume(ctx, url)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(t, body)
	return err
}

// resume goes on where the last attempt broke off. Only a hash can show that
// the parts belong together, so without one it starts over.
func (t *transfer) resume(ctx context.Context, url string) (io.ReadCloser, error) {
	if t.got > 0 && t.req.verified {
		body, err := t.fetcher.pool.Open(ctx, url, t.got, -1)
		if !errors.Is(err, remote.ErrNoRange) {
			return body, err
		}
	}
	if err := t.restart(); err != nil {
		return nil, err
	}
	return t.fetcher.pool.Open(ctx, url, 0, -1)
}

func (t *transfer) Write(p []byte) (int, error) {
	if t.got += int64(len(p)); t.req.size >= 0 && t.got > t.req.size {
		return 0, fmt.Errorf("%w: the file has more than the recorded %d bytes", ErrChanged, t.req.size)
	}
	t.hash.Write(p)
	n, err := t.blocks.Write(p)
	return n, t.diskError(err)
}
