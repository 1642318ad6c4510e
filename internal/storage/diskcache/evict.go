package diskcache

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/xdg"
)

// entry is a file or a folder that may be evicted.
type entry struct {
	path   string
	size   int64
	used   time.Time
	remove func(path string) bool
}

// evict removes the entries unused for longest until it has freed want bytes,
// and returns how many it has.
func evict(entries []entry, want int64) (freed int64) {
	slices.SortFunc(entries, func(a, b entry) int { return a.used.Compare(b.used) })
	for _, e := range entries {
		if freed >= want {
			break
		}
		if e.remove(e.path) {
			freed += e.size
		}
	}
	return freed
}

func total(entries []entry) (size int64) {
	for _, e := range entries {
		size += e.size
	}
	return size
}

// trim evicts until at most target bytes are left, and returns how many are.
func (c *Cache) trim(target int64) int64 {
	c.sweep()
	entries := scan(c.dir)
	used := total(entries)
	return used - evict(entries, used-target)
}

// Free evicts, from the user's other caches too, until the disk has size bytes
// free. It returns how many it has, or size if the disk does not tell.
func (c *Cache) Free(size int64) int64 {
	free, known := FreeSpace(c.dir)
	if !known {
		return size
	}
	if free < size {
		evict(c.sameDisk(), size-free)
		free, _ = FreeSpace(c.dir)
	}
	return free
}

// GiveWay evicts from the user's caches until the disk of dir has size bytes free, if they lie on that disk.
func GiveWay(dir string, size int64) {
	var theirs, ours unix.Stat_t
	if unix.Stat(dir, &theirs) == nil && unix.Stat(xdg.Cache(), &ours) == nil && theirs.Dev == ours.Dev {
		(&Cache{dir: xdg.Cache(), home: xdg.Cache()}).Free(size)
	}
}

// FreeSpace returns how many bytes the disk of dir has left, if it tells. A quota does not show.
func FreeSpace(dir string) (free int64, known bool) {
	var st unix.Statfs_t
	err := unix.Statfs(dir, &st)
	return int64(st.Bavail) * int64(st.Bsize), err == nil && st.Blocks > 0 //nolint:unconvert // Bsize is narrower on 32-bit machines
}

// WithRoom calls write. If that finds the disk or the user's quota full, it
// evicts half of what the user's caches hold and calls write again, and then the rest.
func (c *Cache) WithRoom(write func() error) error {
	err := write()
	for _, share := range []int64{2, 1} {
		if !IsFull(err) {
			break
		}
		if entries := c.sameDisk(); evict(entries, total(entries)/share) > 0 {
			err = write()
		}
	}
	return err
}

// IsFull reports whether err is that of a full disk or quota.
func IsFull(err error) bool { return errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT) }

// sameDisk returns the entries whose eviction makes room for this cache.
func (c *Cache) sameDisk() []entry {
	entries := scan(c.dir)
	others, _ := os.ReadDir(c.home)
	for _, other := range others {
		if dir := filepath.Join(c.home, other.Name()); dir != c.dir && other.IsDir() {
			entries = append(entries, scan(dir)...)
		}
	}
	return entries
}

// scan lists the entries of the cache in dir.
func scan(dir string) []entry {
	var entries []entry
	children, _ := os.ReadDir(dir)
	for _, child := range children {
		name, gone := strings.CutSuffix(child.Name(), goneExt)
		path := filepath.Join(dir, child.Name())
		info, err := child.Info()
		switch {
		case err != nil || !info.IsDir():
		case isHex(child.Name(), 2):
			entries = append(entries, scanFiles(path)...)
		case isHex(name, 64) && gone:
			entries = append(entries, entry{path, measure(path), time.Time{}, removeLeftover})
		case isHex(name, 64):
			// An empty folder has a footprint too, or it would never be evicted.
			entries = append(entries, entry{path, footprint(folderSize(path)), info.ModTime(), removeFolder})
		}
	}
	return entries
}

func scanFiles(dir string) []entry {
	var entries []entry
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		name, _, _ := strings.Cut(file.Name(), ".")
		if info, err := file.Info(); err == nil && isHex(name, 62) {
			entries = append(entries, entry{filepath.Join(dir, file.Name()), footprint(info.Size()), info.ModTime(), removeFile})
		}
	}
	return entries
}

func removeFile(path string) bool {
	err := os.Remove(path)
	return err == nil || errors.Is(err, fs.ErrNotExist)
}

func removeLeftover(dir string) bool { return hostfs.RemoveAll(dir) == nil }

func isHex(s string, length int) bool {
	return len(s) == length && strings.Trim(s, "0123456789abcdef") == ""
}
