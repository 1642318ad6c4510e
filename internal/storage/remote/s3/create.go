package s3

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"time"

	"github.com/minio/minio-go/v7"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/storage/remote/backend"
)

// claimLife is how long a claim counts. Its maker uses it for half of that at most.
const claimLife = time.Minute

func (b *bucket) Create(ctx context.Context, key string, data []byte) error {
	// Older servers ignore the condition below. Looking first at least keeps
	// them from replacing a file outside a race.
	if err := b.checkFree(ctx, key); err != nil {
		return err
	}
	if !b.unconditional.Load() {
		var opts minio.PutObjectOptions
		opts.SetMatchETagExcept("*")
		if err := b.put(ctx, key, data, opts); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
		b.unconditional.Store(true)
	}
	return backend.Try(ctx, func() error { return b.createByClaim(ctx, key, data) })
}

// checkFree takes a refusal for "free": that is what S3 says of a missing key to one who may not list.
func (b *bucket) checkFree(ctx context.Context, key string) error {
	_, err := b.Stat(ctx, key)
	switch {
	case err == nil:
		return fs.ErrExist
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, fs.ErrPermission):
		return nil
	}
	return err
}

// createByClaim is Create for a store without If-None-Match. Each writer leaves a
// claim and then lists the claims, so of two that race at least one sees the other,
// and steps back. That needs listings which show every finished write.
func (b *bucket) createByClaim(ctx context.Context, key string, data []byte) error {
	dir, _ := path.Split(key)
	prefix := fmt.Sprintf("%s%sclaim-%.8x-", dir, atomicfile.DraftPrefix, sha256.Sum256([]byte(key)))
	mine := prefix + rand.Text()
	defer func() { _ = b.delete(context.WithoutCancel(ctx), mine) }() // or it expires
	ctx, cancel := context.WithTimeout(ctx, claimLife/2)
	defer cancel()
	if err := b.Put(ctx, mine, nil); err != nil {
		return err
	}
	var made, rival time.Time // by the server's clock
	err := b.list(ctx, prefix, func(claim backend.Info) error {
		if claim.Name == mine {
			made = claim.ModTime
		} else if claim.ModTime.After(rival) {
			rival = claim.ModTime
		}
		return nil
	})
	if err == nil {
		err = b.checkFree(ctx, key)
	}
	switch {
	case err != nil:
		return err
	case made.IsZero():
		return backend.Unreachable(errors.New("the store has no conditional writes, and its listings lag behind"))
	case made.Sub(rival) < claimLife:
		return &backend.BusyError{Status: "another writer claims this name", GiveUp: time.Now().Add(claimLife)}
	}
	return b.Put(ctx, key, data)
}
