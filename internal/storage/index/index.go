// Package index is what an archive remembers in order to save time. All of it
// is derived, and thrown away when it is in doubt.
//
// The stat cache is a badger database, which is opened for one short batch at a
// time. The last check of each copy lies in plain tables beside it.
package index

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/flock"
)

// badger writes through mmap, so on a full disk it would die of SIGBUS.
const minFreeBytes = 64 << 20

// Short openings end before badger's compactors wake, so every so many writes compact on close.
const compactEvery = 12

// errBroken marks a failure of the database, as opposed to one of the caller's function.
var errBroken = errors.New("the index is broken")

// Index is the index of one archive.
type Index struct {
	dir      string
	fallback table // for troubles that dir has no room for; may be empty
	carrying sync.Once
}

// New returns the index of the archive in archiveDir. It touches nothing. Damage
// that cannot be noted there is noted in fallbackDir, unless that is empty.
func New(archiveDir, fallbackDir string) *Index {
	return &Index{dir: filepath.Join(archiveDir, "index"), fallback: table(fallbackDir)}
}

func (x *Index) dbDir() string { return filepath.Join(x.dir, "db") }

// Exists reports whether the stat cache has ever been written.
func (x *Index) Exists() bool {
	_, err := os.Stat(x.sealPath())
	return err == nil
}

// View runs fn on the index. An index that is missing, broken or out of reach
// reads as empty. If it breaks while fn runs, fn is run again.
func (x *Index) View(fn func(*Reader) error) error {
	s := x.Snapshot()
	err := fn(&s.Reader)
	s.Close(err)
	if errors.Is(err, errBroken) {
		return fn(&Reader{})
	}
	return err
}

// Snapshot is the index held open for reading. Writers wait until it is closed.
type Snapshot struct {
	Reader
	index *Index
	lock  *os.File
	db    *badger.DB
}

// Snapshot opens the index for reading, or an empty one if it cannot.
func (x *Index) Snapshot() *Snapshot {
	s := &Snapshot{index: x}
	var err error
	s.lock, err = os.Open(filepath.Join(x.dir, "lock"))
	if err != nil {
		return s
	}
	if flock.Shared(s.lock) != nil || x.readSeal().state(x.dbDir()) != sound {
		return s
	}
	db, err := badger.Open(x.options().WithReadOnly(true))
	if err != nil {
		s.Close(broken(err))
		return &Snapshot{index: x}
	}
	s.db, s.txn = db, db.NewTransaction(false)
	return s
}

// Close ends the snapshot. It takes the error, if any, that reading gave.
func (s *Snapshot) Close(readErr error) {
	if s.db != nil {
		s.txn.Discard()
		_ = s.db.Close() // nothing was written
	}
	if errors.Is(readErr, errBroken) {
		_ = os.Remove(s.index.sealPath()) // tells the next writer to start afresh
	}
	if s.lock != nil {
		s.lock.Close()
	}
}

// Update runs fn and stores what it wrote. A broken index is replaced by an
// empty one, on which fn is run again.
func (x *Index) Update(fn func(*Writer) error) error { return x.update(false, fn) }

// Reset empties the stat cache, and forgets every check.
func (x *Index) Reset() error {
	err := errors.Join(os.RemoveAll(x.checksDir()), x.fallback.remove())
	return errors.Join(err, x.update(true, func(*Writer) error { return nil }))
}

func (x *Index) update(afresh bool, fn func(*Writer) error) error {
	lock, err := lockIn(x.dir)
	if err != nil {
		return err
	}
	defer lock.Close()
	var st unix.Statfs_t
	if unix.Statfs(x.dir, &st) == nil && st.Blocks > 0 && st.Bavail*uint64(st.Bsize) < minFreeBytes {
		return fmt.Errorf("update the index in %s: %w", x.dir, unix.ENOSPC)
	}
	if err = x.write(afresh, fn); errors.Is(err, errBroken) && !afresh {
		err = x.write(true, fn)
	}
	return err
}

// lockIn makes dir, and waits until no other writer is at work in it.
func lockIn(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	lock, err := os.OpenFile(filepath.Join(dir, "lock"), os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	if err := flock.Exclusive(lock); err != nil {
		lock.Close()
		return nil, err
	}
	return lock, nil
}

func (x *Index) write(afresh bool, fn func(*Writer) error) error {
	seal := x.readSeal()
	if afresh || seal.state(x.dbDir()) == lost {
		if err := os.RemoveAll(x.dbDir()); err != nil {
			return err
		}
		seal.Openings, seal.Carried = 0, true
	}
	// badger makes its folder private, but a group may share the archive.
	if err := os.MkdirAll(x.dbDir(), 0o777); err != nil {
		return err
	}
	seal.Openings++
	seal.Writes++
	if err := x.writeSeal(seal); err != nil {
		return err
	}
	err := x.session(x.options().WithCompactL0OnClose(seal.Writes%compactEvery == 0), func(db *badger.DB) error {
		txn, batch := db.NewTransaction(false), db.NewWriteBatch()
		defer txn.Discard()
		defer batch.Cancel()
		w := &Writer{Reader: Reader{txn: txn}, batch: batch}
		if err := fn(w); err != nil {
			return err
		}
		return broken(errors.Join(w.err, batch.Flush()))
	})
	if errors.Is(err, errBroken) {
		return err
	}
	seal.Openings, seal.Digest = 0, digest(x.dbDir())
	return errors.Join(err, x.writeSeal(seal))
}

func (x *Index) session(opts badger.Options, fn func(*badger.DB) error) error {
	db, err := badger.Open(opts)
	if err != nil {
		return broken(err)
	}
	return errors.Join(fn(db), broken(db.Close()))
}

func broken(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", errBroken, err)
}

// options keep opening cheap: badger's defaults allocate some 350 MiB.
func (x *Index) options() badger.Options {
	return badger.DefaultOptions(x.dbDir()).
		WithLogger(nil).
		WithMetricsEnabled(false).
		WithBypassLockGuard(true).
		WithDetectConflicts(false).
		WithMemTableSize(4 << 20).
		WithNumMemtables(2).
		WithValueThreshold(64 << 10).
		WithValueLogFileSize(1 << 20).
		WithCompression(options.None).
		WithBlockCacheSize(0).
		WithNumCompactors(2).
		WithNumLevelZeroTablesStall(200).
		WithChecksumVerificationMode(options.OnBlockRead)
}
