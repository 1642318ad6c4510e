package infolder

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func batchOf(t *testing.T, s *Store) storage.Batch {
	b, err := s.Batch()
	must(t, err)
	t.Cleanup(b.Close)
	return b
}

var (
	content = []byte("content")
	hash    = layout.Sum(content)
)

func TestAnObjectShowsOnlyOnceItIsDurable(t *testing.T) {
	s := New(t.TempDir())
	s.FailAt(func(step string) error {
		if step == "sync objects" {
			return syscall.EIO
		}
		return nil
	})
	b := batchOf(t, s)
	must(t, b.Put(hash, content))
	_, syncErr := b.Sync()
	if _, err := s.Stat(hash); !errors.Is(syncErr, syscall.EIO) || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("sync: %v; stat: %v", syncErr, err)
	}
	// The failure must outlast its cause, or a name would follow for what was never stored.
	s.FailAt(nil)
	_, syncErr = b.Sync()
	if err := b.Put(hash, content); err == nil || syncErr == nil {
		t.Errorf("put again: %v; sync again: %v", err, syncErr)
	}
}

func TestPutReplacesADamagedObjectAndKeepsItsBytes(t *testing.T) {
	s := New(t.TempDir())
	path := s.Path(layout.ObjectPath(hash))
	must(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte("rot"), 0o644)))
	b := batchOf(t, s)
	must(t, b.Put(hash, content))
	_, err := b.Sync()
	must(t, err)
	aside, _ := filepath.Glob(s.Path("damaged/*"))
	if data, err := s.Get(t.Context(), hash, nil); err != nil || len(aside) != 1 {
		t.Errorf("%q, %v; set aside: %v", data, err, aside)
	}
}

func TestTheLeaseOfADeadProcessIsClearedAndALiveOneIsNot(t *testing.T) {
	s := New(t.TempDir())
	dead, err := s.Lease()
	must(t, err)
	live, err := s.Lease()
	must(t, err)
	defer live.Close()
	must(t, errors.Join(dead.file.Close(), dead.sweep.Close()))
	batchOf(t, s)
	_, deadErr := os.Stat(dead.dir)
	if _, err := os.Stat(live.dir); err != nil || deadErr == nil {
		t.Errorf("live: %v; dead: %v", err, deadErr)
	}
}

// lateName is a marker whose one object gets its name after the first marking.
type lateName struct{ markings int }

func (m *lateName) MarkNamed() error            { m.markings++; return nil }
func (*lateName) MarkPackage(layout.Hash) error { return nil }
func (m *lateName) Marked(layout.Hash) bool     { return m.markings > 1 }

func TestASweepLooksAtTheNamesAgainBeforeItDeletes(t *testing.T) {
	s := New(t.TempDir())
	b := batchOf(t, s)
	must(t, b.Put(hash, content))
	_, err := b.Sync()
	must(t, err)
	b.Close()
	must(t, s.Sweep(t.Context(), new(lateName), false, func(layout.ObjectInfo) { t.Error("it took what had just got a name") }))
}
