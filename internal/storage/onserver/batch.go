package onserver

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"golang.org/x/sync/errgroup"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Batch adds objects, several at a time and behind its caller's back. Each write
// to a server is atomic and durable by itself. It is safe for concurrent use.
type Batch struct {
	store   *Store
	server  remote.Store
	lease   *Lease
	ctx     context.Context // ends, with its cause, at the first failure
	fail    context.CancelCauseFunc
	sending errgroup.Group

	mu      sync.Mutex
	claimed map[layout.Hash]struct{}
	added   layout.Added
}

// Batch starts a batch, and makes the archive if there is none.
func (s *Store) Batch() (*Batch, error) {
	b := &Batch{store: s, server: remote.Retry(s.server), claimed: map[layout.Hash]struct{}{}}
	b.ctx, b.fail = context.WithCancelCause(context.Background())
	b.sending.SetLimit(Requests)
	exists, err := s.checkFormat(b.ctx)
	for _, f := range layout.Furniture() {
		if err == nil && !exists {
			err = b.server.Put(b.ctx, f.Path, f.Data)
		}
	}
	if err == nil {
		b.lease, err = LeaseToWrite(b.ctx, s.server)
	}
	if err != nil {
		b.fail(err)
		return nil, err
	}
	return b, nil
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

// Sync waits until all that was Put is on the server. No Put may be under way.
func (b *Batch) Sync() (layout.Added, error) {
	_ = b.sending.Wait() // its error is ctx's cause
	if b.lease.Lapsed() {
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

// NameFiles returns the files of the versions of one name, as they are this instant.
func (b *Batch) NameFiles(collection, name string) ([]layout.NameFile, error) {
	var paths []string
	err := List(b.ctx, b.store.server, layout.NamesDir+"/"+collection+"/"+name, func(path string) error {
		paths = append(paths, path)
		return nil
	})
	return layout.ParseNamePaths(paths), err
}

// CreateFile makes a file, whole or not at all. It fails with fs.ErrExist if the file exists.
func (b *Batch) CreateFile(path string, data []byte, _ fs.FileMode) error {
	if err := b.server.Create(b.ctx, path, data); err != nil {
		return err
	}
	b.store.forgetNames()
	_ = Catalog(b.ctx, b.store.server, path) // the name stands without it, and the next writer makes up for it
	return nil
}

// TempFile returns a private file with no name, on this machine.
func (*Batch) TempFile() (*os.File, error) { return hostfs.Unnamed("") }

// Close ends the batch and its lease.
func (b *Batch) Close() error {
	b.fail(fs.ErrClosed)
	_ = b.sending.Wait() // nobody is left to want its result
	b.lease.Close()
	return nil
}
