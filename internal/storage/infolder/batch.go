package infolder

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
)

// Staged objects are published in the background once they reach either bound.
const (
	publishObjects = 4096
	publishBytes   = 256 << 20
)

// Batch adds objects. They are staged in the lease's folder and move into
// place only after a sync, so every file under objects is whole and durable.
// A Batch is safe for concurrent use.
type Batch struct {
	*Lease
	publishing errgroup.Group // one at a time

	mu          sync.Mutex
	claimed     map[layout.Hash]struct{} // pinned, and sound in the store or on its way there
	staged      []layout.ObjectInfo
	stagedBytes int64
	added       layout.Added
	err         error // sticky: a later Put must not rely on a claim that failed
}

// Batch starts a batch under a new lease. Close discards what was not synced.
func (s *Store) Batch() (storage.Batch, error) {
	l, err := s.Lease()
	if err != nil {
		return nil, err
	}
	b := &Batch{Lease: l, claimed: map[layout.Hash]struct{}{}}
	b.publishing.SetLimit(1)
	return b, nil
}

// Put adds data, whose hash is h. An object that the store already has is read
// back first, and replaced if it is damaged: this may be the last moment at
// which good bytes are at hand.
func (b *Batch) Put(h layout.Hash, data []byte) error {
	return b.once(h, func(buf *[]byte) ([]byte, error) { return layout.Pack(pageAligned(buf, len(data)), data) })
}

// PutFrame is Put for a frame that the caller has verified.
func (b *Batch) PutFrame(_ context.Context, h layout.Hash, frame []byte) error {
	return b.once(h, func(*[]byte) ([]byte, error) { return frame, nil })
}

// packer gives the frame of an object that turns out to be needed. It may use buf.
type packer func(buf *[]byte) ([]byte, error)

func (b *Batch) once(h layout.Hash, pack packer) error {
	b.mu.Lock()
	_, claimed := b.claimed[h]
	b.claimed[h] = struct{}{}
	err := b.err
	b.mu.Unlock()
	if claimed || err != nil {
		return err
	}
	return b.fail(b.put(h, pack))
}

func (b *Batch) put(h layout.Hash, pack packer) error {
	if err := b.pin(pinObject, h); err != nil {
		return err
	}
	buf := getBuffer()
	defer buffers.Put(buf)
	existing, err := b.store.Get(context.Background(), h, *buf)
	var damage *layout.DamageError
	switch {
	case err == nil:
		*buf = existing
		return nil
	case !errors.As(err, &damage):
		return err
	case !damage.Missing():
		if err := storage.SetAside(context.Background(), b.store, layout.ObjectPath(h)); err != nil {
			return err
		}
	}
	frame, err := pack(buf)
	if err != nil {
		return err
	}
	return b.stage(h, frame)
}

func (b *Batch) fail(err error) error {
	if err == nil {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.err == nil {
		b.err = err
	}
	return b.err
}

func (b *Batch) stagedPath(h layout.Hash) string { return b.dir + "/" + h.String() }

func (b *Batch) stage(h layout.Hash, frame []byte) error {
	if err := b.store.step("write object"); err != nil {
		return err
	}
	if err := writeFrame(b.stagedPath(h), frame); err != nil {
		return fmt.Errorf("write to %s: %w", b.store.dir, err)
	}
	b.mu.Lock()
	b.staged = append(b.staged, layout.ObjectInfo{Hash: h, Size: int64(len(frame))})
	b.stagedBytes += int64(len(frame))
	full := len(b.staged) >= publishObjects || b.stagedBytes >= publishBytes
	b.mu.Unlock()
	if full {
		b.publishing.TryGo(func() error { return b.fail(b.publish()) })
	}
	return nil
}

// publish makes the staged objects durable, then moves them into place.
func (b *Batch) publish() error {
	b.mu.Lock()
	objects := b.staged
	b.staged, b.stagedBytes = nil, 0
	b.mu.Unlock()

	paths := make([]string, len(objects))
	for i, o := range objects {
		paths[i] = b.stagedPath(o.Hash)
	}
	if err := b.store.syncAll("sync objects", paths); err != nil {
		return err
	}
	for i, o := range objects {
		if err := b.store.step("publish object"); err != nil {
			return err
		}
		if err := renameMakingParents(paths[i], b.store.Path(layout.ObjectPath(o.Hash))); err != nil {
			return err
		}
	}
	b.mu.Lock()
	for _, o := range objects {
		b.added = layout.Added{Objects: b.added.Objects + 1, Bytes: b.added.Bytes + o.Size}
	}
	b.mu.Unlock()
	return nil
}

func renameMakingParents(from, to string) error {
	err := unix.Rename(from, to)
	if errors.Is(err, unix.ENOENT) {
		if err = os.MkdirAll(filepath.Dir(to), 0o777); err == nil {
			err = unix.Rename(from, to)
		}
	}
	if err != nil {
		return &fs.PathError{Op: "publish", Path: to, Err: err}
	}
	return nil
}

// Sync makes all that was Put durable and returns what the batch
// has added so far. No Put may be under way.
func (b *Batch) Sync() (layout.Added, error) {
	_ = b.publishing.Wait() // its error is in b.err
	if b.err != nil {
		return layout.Added{}, b.err
	}
	if err := b.fail(b.publish()); err != nil {
		return layout.Added{}, err
	}
	// Objects that were found count too: their writer may not have synced its rename yet.
	var seen [256]bool
	dirs := []string{b.store.Path(layout.ObjectsDir)}
	for h := range b.claimed {
		if !seen[h[0]] {
			seen[h[0]] = true
			dirs = append(dirs, filepath.Dir(b.store.Path(layout.ObjectPath(h))))
		}
	}
	if len(b.claimed) == 0 {
		return b.added, nil
	}
	clear(b.claimed) // or a long copy would hold every hash
	return b.added, b.fail(b.store.syncAll("sync folders", dirs))
}

// Close ends the batch and its lease.
func (b *Batch) Close() {
	_ = b.publishing.Wait() // nobody is left to want its result
	b.Lease.Close()
}
