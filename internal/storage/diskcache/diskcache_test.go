package diskcache_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/storage/diskcache"
)

const mib = 1 << 20

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func key(id byte) diskcache.Key { return diskcache.Key{Sum: [32]byte{id}} }

func keep(t *testing.T, c *diskcache.Cache, id byte, size int) {
	t.Helper()
	d, err := c.Begin()
	must(t, err)
	defer d.Close()
	_, err = d.Write(make([]byte, size))
	must(t, err)
	c.Keep(key(id), d)
}

func grow(f *diskcache.Folder, name string, size int) error {
	return f.Grow(int64(size), func() error { return os.WriteFile(filepath.Join(f.Path, name), make([]byte, size), 0o600) })
}

// filled returns a folder in use that holds one file.
func filled(t *testing.T, c *diskcache.Cache, id byte, size int) *diskcache.Folder {
	t.Helper()
	f, err := c.Use(key(id).Sum)
	must(t, err)
	must(t, grow(f, "f", size))
	return f
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func TestTheFileUnusedForLongestGoesFirst(t *testing.T) {
	c := diskcache.New(t.TempDir(), 7*mib/2)
	for id := range byte(3) {
		keep(t, c, id, mib)
	}
	f, err := c.Open(key(0))
	must(t, err)
	f.Close()
	keep(t, c, 3, mib)
	keep(t, c, 4, 4*mib)
	for id, want := range []bool{true, false, true, true, false} {
		if got := c.Has(key(byte(id))); got != want {
			t.Errorf("file %d is there: %v", id, got)
		}
	}
}

func TestAFolderInUseStaysAndAnUnusedOneGoes(t *testing.T) {
	c := diskcache.New(t.TempDir(), 7*mib/2)
	held := filled(t, c, 1, mib)
	defer held.Close()
	older, newer := filled(t, c, 2, mib), filled(t, c, 3, mib)
	older.Close()
	newer.Close()
	filled(t, c, 4, mib).Close()
	if !exists(held.Path+"/f") || exists(older.Path) || !exists(newer.Path+"/f") {
		t.Errorf("held %v, older %v, newer %v", exists(held.Path), exists(older.Path), exists(newer.Path))
	}
}

func TestAFolderThatGrowsAgainIsMeasuredAgain(t *testing.T) {
	c := diskcache.New(t.TempDir(), 4*mib)
	filled(t, c, 1, 1).Close()
	other := filled(t, c, 2, mib) // puts the size of the first on record
	other.Close()
	lazy := filled(t, c, 1, 1)
	defer lazy.Close()
	for i := range 100 {
		must(t, grow(lazy, strings.Repeat("f", i+2), 32<<10))
	}
	if exists(other.Path) {
		t.Error("the cache is past its limit")
	}
}

func TestOtherPeoplesFilesAreNeverEvicted(t *testing.T) {
	dir := t.TempDir()
	theirs := []string{dir + "/thesis/draft", dir + "/ab/notes", dir + "/tmp/old"}
	for _, path := range theirs {
		must(t, atomicfile.Write(path, make([]byte, mib), atomicfile.Options{}))
		must(t, os.Chtimes(path, time.Time{}, time.Unix(1, 0)))
	}
	c := diskcache.New(dir, mib)
	keep(t, c, 1, mib)
	filled(t, c, 2, mib).Close()
	for _, path := range theirs {
		if !exists(path) {
			t.Errorf("%s is gone", path)
		}
	}
}

func TestOnlyTheDraftsOfDeadWritersAreSwept(t *testing.T) {
	dir := t.TempDir()
	var drafts [2]*atomicfile.Draft
	for i := range drafts {
		d, err := diskcache.New(dir, mib).Begin()
		must(t, err)
		defer d.Close()
		must(t, os.Chtimes(d.Name(), time.Time{}, time.Unix(1, 0)))
		drafts[i] = d
	}
	must(t, drafts[0].Close())
	keep(t, diskcache.New(dir, mib), 1, 1)
	if exists(drafts[0].Name()) || !exists(drafts[1].Name()) {
		t.Errorf("the dead one is there: %v; the live one: %v", exists(drafts[0].Name()), exists(drafts[1].Name()))
	}
}

func userCache(t *testing.T, name string) *diskcache.Cache {
	c, err := diskcache.User(name)
	must(t, err)
	return c
}

func TestAFullDiskEvictsFromEveryCacheOfTheUser(t *testing.T) {
	testenv.Root(t)
	disk := t.TempDir()
	if err := unix.Mount("tmpfs", disk, "tmpfs", 0, "size=8m"); err != nil {
		t.Skip(err)
	}
	defer unix.Unmount(disk, unix.MNT_DETACH) //nolint:errcheck // removing the folder would tell
	t.Setenv("XDG_CACHE_HOME", disk)
	files, folders := userCache(t, "files"), userCache(t, "folders")
	keep(t, files, 1, 3*mib)
	recent := filled(t, folders, 2, 3*mib)
	recent.Close()
	f := filled(t, folders, 3, 4*mib)
	defer f.Close()
	if files.Has(key(1)) || !exists(recent.Path) {
		t.Errorf("the older is there: %v; the newer: %v", files.Has(key(1)), exists(recent.Path))
	}
	if err := grow(f, "more", 5*mib); !diskcache.IsFull(err) || !exists(f.Path+"/f") {
		t.Errorf("past the size of the disk: %v", err)
	}
}

// A quota does not show in the free space.
func TestAWriteOverQuotaIsTriedAgainAfterEvicting(t *testing.T) {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	files := userCache(t, "files")
	keep(t, files, 1, mib)
	keep(t, files, 2, mib)
	overQuota := func(while byte) func() error {
		return func() error {
			if files.Has(key(while)) {
				return &os.PathError{Err: unix.EDQUOT}
			}
			return nil
		}
	}
	if err := userCache(t, "folders").WithRoom(overQuota(1)); err != nil || !files.Has(key(2)) {
		t.Errorf("got %v; the newer file is there: %v", err, files.Has(key(2)))
	}
	if err := files.WithRoom(func() error { return unix.EIO }); !errors.Is(err, unix.EIO) || !files.Has(key(2)) {
		t.Errorf("after another error: %v", err)
	}
}

func TestABadLimitIsNamed(t *testing.T) {
	for _, text := range []string{"lots", "-1", "99999EB"} {
		t.Setenv("REPRISE_CACHE_SIZE", text)
		if _, err := diskcache.User("x"); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("%s: %v", text, err)
		}
	}
}
