package onserver

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Batch adds objects, several at a time and behind its caller's back. Each write
// to a server is atomic and durable by itself. It is safe for concurrent use.
type Batch struct {
	store   *Store
	server  remote.Store
	ctx     context.Context // ends, with its cause, at the first failure
	fail    context.CancelCauseFunc
	sending errgroup.Group

	mu      sync.Mutex
	lease   *Lease   // taken when first needed
	pinned  bool     // it guards objects that are not among those claimed
	written []string // for the catalogue
	claimed map[layout.Hash]struct{}
	added   layout.Added
}

// Batch implements [storage.Store]. It contacts nobody yet.
func (s *Store) Batch() (storage.Batch, error) {
	b := &Batch{store: s, server: s.server, claimed: map[layout.Hash]struct{}{}}
	b.ctx, b.fail = context.WithCancelCause(context.Background())
	b.sending.SetLimit(Requests)
	return b, nil
}

// Furnish implements [storage.Batch].
func (b *Batch) Furnish() error {
	exists, err := b.store.checkFormat(b.ctx)
	for _, f := range layout.Furniture() {
		if err == nil && !exists {
			err = b.server.Put(b.ctx, f.Path, f.Data)
		}
	}
	if err != nil {
		return err
	}
	return b.Pin(b.ctx)
}

// Pin keeps gc from the whole archive, since a server has no finer means.
func (b *Batch) Pin(ctx context.Context, hashes ...layout.Hash) (err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pinned = b.pinned || len(hashes) > 0
	if b.lease == nil {
		b.lease, err = LeaseToWrite(ctx, b.store.server)
	}
	return err
}

// Put adds data, whose hash is h. An object that the server has is not read back: that is left to a scrub.
func (b *Batch) Put(h layout.Hash, data []byte) error {
	b.mu.Lock()
	_, claimed := b.claimed[h]
	b.claimed[h] = struct{}{}
	b.mu.Unlock()
	if !claimed && b.ctx.Err() == nil {
		data = bytes.Clone(data)
		b.start(func() error { return b.send(h, data) })
	}
	return context.Cause(b.ctx)
}

func (b *Batch) start(work func() error) {
	b.sending.Go(func() error {
		if err := work(); err != nil {
			b.fail(err)
		}
		return nil
	})
}

func (b *Batch) send(h layout.Hash, data []byte) error {
	if _, err := b.server.Stat(b.ctx, layout.ObjectPath(h)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	frame, err := layout.Pack(nil, data)
	if err != nil {
		return err
	}
	b.mu.Lock()
	b.added = layout.Added{Objects: b.added.Objects + 1, Bytes: b.added.Bytes + int64(len(frame))}
	b.mu.Unlock()
	return b.server.Put(b.ctx, layout.ObjectPath(h), frame)
}

// PutFrame implements [storage.Batch].
func (b *Batch) PutFrame(ctx context.Context, h layout.Hash, frame []byte) error {
	return b.store.change("write object", func(r remote.Store) error { return r.Put(ctx, layout.ObjectPath(h), frame) })
}

// Sync waits until all that was Put is on the server. No Put may be under way.
func (b *Batch) Sync() (layout.Added, error) {
	_ = b.sending.Wait() // its error is ctx's cause
	if b.lease.Lapsed() && !b.pinned {
		b.checkAfterLapse()
	}
	return b.added, context.Cause(b.ctx)
}

// checkAfterLapse looks for what gc may have taken.
func (b *Batch) checkAfterLapse() {
	lease, err := LeaseToWrite(b.ctx, b.store.server)
	if err != nil {
		b.fail(err)
		return
	}
	b.lease.Close()
	b.lease = lease
	for h := range b.claimed {
		b.start(func() error {
			_, err := b.server.Stat(b.ctx, layout.ObjectPath(h))
			if errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("this machine was out of touch for so long that gc took what it had sent: %w", err)
			}
			return err
		})
	}
	_ = b.sending.Wait()
}

// Create implements [storage.Batch].
func (b *Batch) Create(ctx context.Context, f layout.File) error {
	return b.write(f.Path, func(r remote.Store) error { return r.Create(ctx, f.Path, f.Data) })
}

// Replace implements [storage.Batch].
func (b *Batch) Replace(ctx context.Context, f layout.File) error {
	return b.write(f.Path, func(r remote.Store) error { return r.Put(ctx, f.Path, f.Data) })
}

var errOutOfTouch = errors.New("this machine was out of touch for so long that gc may have taken what it had sent; run the command again")

func (b *Batch) write(path string, op func(remote.Store) error) error {
	b.mu.Lock()
	b.written = append(b.written, path)
	lease := b.lease
	b.mu.Unlock()
	if lease.Lapsed() {
		return errOutOfTouch
	}
	defer b.store.forgetNames()
	return b.store.change("write file", op)
}

// TempFile returns a private file with no name, on this machine.
func (*Batch) TempFile() (*os.File, error) { return hostfs.Unnamed("") }

// Close ends the batch and its lease.
func (b *Batch) Close() {
	b.fail(fs.ErrClosed)
	_ = b.sending.Wait() // nobody is left to want its result
	if slices.ContainsFunc(b.written, layout.InCatalog) {
		_ = b.store.catalog(context.Background(), b.written...) // the files stand without it, and a scrub makes up for it
	}
	b.lease.Close()
}
