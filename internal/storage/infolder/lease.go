package infolder

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
)

// A lease file is a sequence of records: one of these bytes, then a hash.
const (
	pinObject  = 'o'
	pinPackage = 'p'
	recordSize = 1 + len(layout.Hash{})
)

const (
	leaseFile = "lease"
	sweepLock = "sweep"
)

// Lease keeps gc away from what a process uses. It lasts until Close or the
// death of the process, whichever is first.
//
// A pin is written under a shared lock on sweepLock, and gc deletes under the
// exclusive one. So an object that is seen to exist after its pin stays.
type Lease struct {
	store *Store
	dir   string // private scratch space, removed with the lease

	mu    sync.Mutex // goroutines share one lock on sweep, so they take turns
	sweep *os.File
	file  *os.File // locked for as long as the lease lives
}

// Lease starts a lease, and clears away those of dead processes.
func (s *Store) Lease() (*Lease, error) {
	sweep, err := s.openLock(sweepLock)
	if err != nil {
		return nil, err
	}
	if flock.Try(sweep) == nil {
		s.reapLeases()
	}
	l := &Lease{store: s, sweep: sweep, dir: filepath.Join(s.dir, layout.TmpDir, rand.Text())}
	if err := l.shared(l.create); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

// Hold implements [storage.Store].
func (s *Store) Hold() (storage.Hold, error) {
	l, err := s.Lease()
	if err != nil {
		return nil, err
	}
	return l, nil
}

func (s *Store) openLock(name string) (*os.File, error) {
	if err := os.MkdirAll(s.Path(layout.TmpDir), 0o777); err != nil {
		return nil, err
	}
	return os.OpenFile(s.Path(layout.TmpDir+"/"+name+".lock"), os.O_RDWR|os.O_CREATE, 0o666)
}

// Lock waits until no other process has the lock of that name.
func (s *Store) Lock(name string) (unlock func(), err error) { return s.lock(name, flock.Exclusive) }

// TryLock is Lock, but fails with EWOULDBLOCK rather than wait.
func (s *Store) TryLock(name string) (unlock func(), err error) { return s.lock(name, flock.Try) }

func (s *Store) lock(name string, take func(*os.File) error) (func(), error) {
	f, err := s.openLock(name)
	if err != nil {
		return nil, err
	}
	if err := flock.Optional(take(f)); err != nil {
		f.Close()
		return nil, err
	}
	return func() { f.Close() }, nil
}

func (l *Lease) create() (err error) {
	if err := os.Mkdir(l.dir, 0o777); err != nil {
		return err
	}
	l.file, err = os.OpenFile(filepath.Join(l.dir, leaseFile), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	return flock.Optional(flock.Exclusive(l.file))
}

// shared runs fn while no sweep does. Without locks no sweep can run at all.
func (l *Lease) shared(fn func() error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := flock.Optional(flock.Shared(l.sweep)); err != nil {
		return err
	}
	return errors.Join(fn(), flock.Optional(flock.Release(l.sweep)))
}

// Pin protects objects, whether they exist yet or not.
func (l *Lease) Pin(_ context.Context, hashes ...layout.Hash) error {
	return l.pin(pinObject, hashes...)
}

// PinPackage protects a package and all that it refers to.
func (l *Lease) PinPackage(id layout.Hash) error { return l.pin(pinPackage, id) }

func (l *Lease) pin(kind byte, hashes ...layout.Hash) error {
	if err := l.store.step("pin"); err != nil {
		return err
	}
	records := make([]byte, 0, len(hashes)*recordSize)
	for _, h := range hashes {
		records = append(append(records, kind), h[:]...)
	}
	return l.shared(func() error {
		_, err := l.file.Write(records)
		return err
	})
}

// TempFile returns a private file with no name.
func (l *Lease) TempFile() (*os.File, error) { return hostfs.Unnamed(l.dir) }

// Close ends the lease. If its folder stays behind, the next lease clears it.
func (l *Lease) Close() {
	if l.file != nil {
		l.file.Close() // first, or NFS keeps the folder for the open file
	}
	l.sweep.Close()
	_ = os.RemoveAll(l.dir)
}

// reapLeases removes the leases that nobody holds and returns the folders of
// the rest. The caller holds sweepLock exclusively, so none is half made.
func (s *Store) reapLeases() (live []string) {
	entries, _ := os.ReadDir(s.Path(layout.TmpDir))
	for _, e := range entries {
		dir := filepath.Join(s.dir, layout.TmpDir, e.Name())
		switch {
		case !e.IsDir() || layout.TmpDir+"/"+e.Name() == layout.RemoteLeases:
		case leaseIsHeld(dir):
			live = append(live, dir)
		default:
			_ = os.RemoveAll(dir) // another user's may resist; it does no harm
		}
	}
	return live
}

func leaseIsHeld(dir string) bool {
	f, err := os.Open(filepath.Join(dir, leaseFile))
	if err != nil {
		return !errors.Is(err, fs.ErrNotExist)
	}
	defer f.Close()
	return unix.Flock(int(f.Fd()), unix.LOCK_SH|unix.LOCK_NB) != nil
}
