package diskcache

import (
	"encoding/hex"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/flock"
	"example.org/reprise/internal/host/hostfs"
)

const useExt, buildExt, goneExt = ".use", ".build", ".gone"

// Folder is a folder of the cache that no process evicts until it is closed.
// It is safe for concurrent use.
type Folder struct {
	Path string

	cache *Cache
	use   *os.File

	mu     sync.Mutex
	credit int64 // bytes that may be added before the cache is looked at again
}

// Use returns the folder named by sum, which is empty if it is new or was evicted.
func (c *Cache) Use(sum [32]byte) (*Folder, error) {
	f := &Folder{Path: filepath.Join(c.dir, hex.EncodeToString(sum[:])), cache: c}
	if err := c.WithRoom(f.open); err != nil {
		return nil, err
	}
	touch(f.Path)
	return f, nil
}

// Folders returns the paths of the cache's folders, the most recently used first. Any may be evicted meanwhile.
func (c *Cache) Folders() []string {
	used := map[string]time.Time{}
	children, _ := os.ReadDir(c.dir)
	for _, child := range children {
		if info, err := child.Info(); err == nil && info.IsDir() && isHex(child.Name(), 64) {
			used[filepath.Join(c.dir, child.Name())] = info.ModTime()
		}
	}
	return slices.SortedFunc(maps.Keys(used), func(a, b string) int { return used[b].Compare(used[a]) })
}

func (f *Folder) open() error {
	if err := os.MkdirAll(f.cache.dir, 0o700); err != nil {
		return err
	}
	// Where there are no locks, the evictor gets none either, and the folder stays.
	use, err := lock(f.Path+useExt, func(file *os.File) error { return flock.Optional(flock.Shared(file)) })
	if err != nil {
		return err
	}
	if err := os.MkdirAll(f.Path, 0o700); err != nil {
		unlock(use)
		return err
	}
	f.use = use
	return nil
}

// Close lets the folder be evicted.
func (f *Folder) Close() {
	touch(f.Path)
	unlock(f.use)
}

// Exclusively calls fn while no other process or goroutine does so for this folder.
func (f *Folder) Exclusively(fn func() error) error { return f.locked(flock.Exclusive, fn) }

// UnlessBusy is Exclusively, but fails where that would wait.
func (f *Folder) UnlessBusy(fn func() error) error { return f.locked(flock.Try, fn) }

func (f *Folder) locked(take func(*os.File) error, fn func() error) error {
	building, err := lock(f.Path+buildExt, take)
	if err != nil {
		return err
	}
	defer unlock(building)
	return fn()
}

// Grow calls write, which adds about size bytes to the folder, and evicts unused
// entries to make room. Entries in use may exceed the limit. If the disk is full,
// write is called again as in [Cache.WithRoom]. Calling Grow for each file is cheap.
func (f *Folder) Grow(size int64, write func() error) error {
	f.reserve(footprint(size))
	return f.cache.WithRoom(write)
}

func (f *Folder) reserve(size int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if size <= f.credit {
		f.credit -= size
		return
	}
	_ = f.use.Truncate(0) // the size on record no longer holds
	f.credit = f.cache.limit / 50
	f.cache.trim(f.cache.limit - size - f.credit)
	f.cache.Free(size)
}

// folderSize measures a folder unless its size is on record. It records the size
// only of an unused one, which cannot be growing.
func folderSize(dir string) int64 {
	use, err := os.OpenFile(dir+useExt, os.O_RDWR, 0)
	if err != nil {
		return measure(dir)
	}
	defer unlock(use)
	if size, known := readCount(use); known {
		return size
	}
	unused := flock.Try(use) == nil
	size := measure(dir)
	if unused {
		_ = writeCount(use, size) // or it is measured again
	}
	return size
}

func measure(dir string) (size int64) {
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		var st unix.Stat_t
		if unix.Lstat(path, &st) == nil {
			size += st.Blocks * 512
		}
		return nil
	})
	return size
}

// removeFolder removes a folder unless it is in use. It loses its name first, so
// that nobody finds half of it after a crash.
func removeFolder(dir string) bool {
	use, err := lock(dir+useExt, flock.Try)
	if err != nil {
		return false
	}
	defer unlock(use)
	_ = use.Truncate(0)
	if os.Rename(dir, dir+goneExt) == nil {
		dir += goneExt
	}
	return hostfs.RemoveAll(dir) == nil
}
