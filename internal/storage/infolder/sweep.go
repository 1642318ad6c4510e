package infolder

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/onserver"
	"example.org/reprise/internal/storage/remote"
)

// sweepBatch bounds how long a sweep keeps writers waiting.
const sweepBatch = 2048

// Sweep deletes the objects that are neither marked nor pinned, and calls
// removed for each. With dryRun it only calls removed.
func (s *Store) Sweep(ctx context.Context, m storage.Marker, dryRun bool, removed func(layout.ObjectInfo)) error {
	if _, err := os.Stat(s.Path(layout.ObjectsDir)); os.IsNotExist(err) {
		return nil
	}
	// Others may reach this folder through a server.
	served, err := remote.Dial(ctx, s.dir)
	if err != nil {
		return err
	}
	lease, err := onserver.LeaseToSweep(ctx, served)
	if err != nil {
		return err
	}
	defer lease.Close()
	lock, err := s.openLock(sweepLock)
	if err != nil {
		return err
	}
	defer lock.Close()
	// The long first marking needs no lock: each batch catches up under it.
	if err := m.MarkNamed(); err != nil {
		return err
	}
	sw := &sweep{store: s, lock: lock, lease: lease, marker: m, dryRun: dryRun, removed: removed,
		pinned: map[layout.Hash]struct{}{}, offsets: map[string]int64{}}
	err = s.each(func(h layout.Hash) error {
		if !m.Marked(h) {
			sw.candidates = append(sw.candidates, h)
		}
		if len(sw.candidates) == sweepBatch {
			return sw.deleteCandidates()
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	return sw.deleteCandidates()
}

type sweep struct {
	store   *Store
	lock    *os.File
	lease   *onserver.Lease
	marker  storage.Marker
	dryRun  bool
	removed func(layout.ObjectInfo)

	candidates []layout.Hash
	pinned     map[layout.Hash]struct{}
	offsets    map[string]int64 // how much of each lease has been read
}

func (sw *sweep) deleteCandidates() (err error) {
	if err := flock.Exclusive(sw.lock); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, flock.Release(sw.lock)) }()
	if sw.lease.Lapsed() {
		return onserver.ErrLapsed
	}
	// Leases before names: a writer drops its lease only once its name exists.
	for _, dir := range sw.store.reapLeases() {
		if err := sw.readLease(filepath.Join(dir, leaseFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if err := sw.marker.MarkNamed(); err != nil {
		return err
	}
	for _, h := range sw.candidates {
		if _, pinned := sw.pinned[h]; pinned || sw.marker.Marked(h) {
			continue
		}
		if err := sw.delete(h); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	sw.candidates = sw.candidates[:0]
	return nil
}

func (sw *sweep) delete(h layout.Hash) error {
	info, err := sw.store.Stat(h)
	if err != nil {
		return err
	}
	if !sw.dryRun {
		if err := sw.store.step("delete object"); err != nil {
			return err
		}
		if err := os.Remove(sw.store.Path(layout.ObjectPath(h))); err != nil {
			return err
		}
	}
	sw.removed(info)
	return nil
}

func (sw *sweep) readLease(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err := f.Seek(sw.offsets[path], io.SeekStart); err != nil {
		return err
	}
	records, err := io.ReadAll(f)
	if err != nil {
		return err
	}
	for ; len(records) >= recordSize; records = records[recordSize:] {
		h := layout.Hash(records[1:recordSize])
		if records[0] == pinObject {
			sw.pinned[h] = struct{}{}
		} else if err := sw.marker.MarkPackage(h); err != nil {
			return err
		}
		sw.offsets[path] += int64(recordSize)
	}
	return nil
}
