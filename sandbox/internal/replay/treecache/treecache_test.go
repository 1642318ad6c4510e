package treecache

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
)

var content = strings.Repeat("good", 100_000)

// source is a package that counts its extractions.
type source struct {
	*testing.T
	extractions atomic.Int64
}

func newSource(t *testing.T) *source {
	testenv.Slow(t) // each extraction syncs the whole disk
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	return &source{T: t}
}

func (s *source) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *source) extract(root string) error {
	s.extractions.Add(1)
	return errors.Join(atomicfile.Write(root+"/d/f", []byte(content), atomicfile.Options{}), os.Symlink("d/f", root+"/link"))
}

// serves opens the copy, and checks its content and the number of extractions so far.
func (s *source) serves(extractions int64) *Copy {
	s.Helper()
	c, err := open(repo.Hash{1}, int64(len(content)), s.extract)
	if err != nil {
		s.Error(err)
		return nil
	}
	defer c.Close()
	if got, err := os.ReadFile(c.Root + "/link"); string(got) != content || s.extractions.Load() != extractions {
		s.Errorf("right content: %v (%v), after %d extractions, want %d", string(got) == content, err, s.extractions.Load(), extractions)
	}
	return c
}

// age makes a copy look as if it were last read at the given time, and untouched since.
func (s *source) age(c *Copy, read time.Time) {
	old, _ := c.readSeal()
	data, err := json.Marshal(seal{Fingerprint: fingerprint(c.Root), Content: old.Content, Read: read})
	s.must(err)
	s.must(os.WriteFile(c.sealPath(), data, 0o600))
}

func (s *source) spoil(c *Copy) {
	f, err := os.OpenFile(c.Root+"/d/f", os.O_WRONLY, 0)
	s.must(err)
	_, err = f.WriteAt([]byte("B"), 300_000)
	s.must(errors.Join(err, f.Close()))
}

func TestManyUsersShareOneExtraction(t *testing.T) {
	s := newSource(t)
	var users sync.WaitGroup
	for range 8 {
		users.Go(func() { s.serves(1) })
	}
	users.Wait()
}

func TestAChangedCopyIsExtractedAgain(t *testing.T) {
	s := newSource(t)
	c := s.serves(1)
	time.Sleep(20 * time.Millisecond) // a tick of the kernel's clock
	s.spoil(c)
	s.serves(2)
}

func TestDecayThatLeavesNoTraceIsFoundByReading(t *testing.T) {
	s := newSource(t)
	c := s.serves(1)
	for i, read := range []time.Time{time.Now().Add(-trustFor), time.Now().Add(time.Hour)} {
		s.spoil(c)
		s.age(c, read)
		s.serves(int64(i) + 2)
	}
}

func TestAnOldSoundCopyIsKept(t *testing.T) {
	s := newSource(t)
	c := s.serves(1)
	s.age(c, time.Now().Add(-trustFor))
	s.serves(1)
	if !c.isTrusted() {
		t.Error("its seal was not renewed")
	}
}

func TestAFullDiskCostsAnUnusedCopyAndNotTheRun(t *testing.T) {
	s := newSource(t)
	unused := s.serves(1)
	c, err := open(repo.Hash{2}, 1, func(root string) error {
		s.must(s.extract(root)) // fails if the last attempt has left anything
		if _, err := os.Stat(unused.Root); err == nil {
			return unix.ENOSPC
		}
		return nil
	})
	s.must(err)
	c.Close()
}

func TestAnOptionalCopyIsMadeOnlyForAPackageThatComesAgain(t *testing.T) {
	s := newSource(t)
	o, err := Reserve(repo.Hash{1})
	s.must(err)
	defer o.Close()
	if o.Sound() || o.WantedBefore() || !o.WantedBefore() {
		t.Fatal("a new place is not empty, or forgets the first run")
	}
	s.must(o.Make(int64(len(content)), s.extract))
	if !o.Sound() {
		t.Error("the new copy is not sound")
	}
	time.Sleep(20 * time.Millisecond) // a tick of the kernel's clock
	s.spoil(&o.Copy)
	if o.Sound() {
		t.Error("a changed copy is sound")
	}
}

func TestOnlyADonorsFileWithTheRightBytesIsShared(t *testing.T) {
	s := newSource(t)
	donor, dir := t.TempDir(), t.TempDir()
	s.must(os.WriteFile(donor+"/f", []byte("right"), 0o644))
	var st unix.Stat_t
	s.must(unix.Stat(donor+"/f", &st))
	folder, err := os.Open(dir)
	s.must(err)
	defer folder.Close()
	for _, wanted := range []string{"other", "right"} {
		e := repo.Describe("f", &st)
		e.SHA256 = sha256.Sum256([]byte(wanted))
		linked := Donors{donor}.Link(int(folder.Fd()), "/f", &e)
		if _, err := os.Stat(dir + "/f"); linked != (wanted == "right") || linked != (err == nil) {
			t.Errorf("for %q: linked is %t, and the name gives %v", wanted, linked, err)
		}
	}
}
