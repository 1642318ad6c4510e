package fetch

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/host/flock"

	"golang.org/x/sys/unix"
)

const (
	temporaryPrefix = "fetch-"
	// lockWait bounds the wait for a process that was stopped while it held the lock.
	lockWait = 2 * time.Second
)

// footprint is what a file takes on a disk of 4 KiB blocks. It also bounds the
// number of entries.
func footprint(size int64) int64 { return max(1, (size+4095)/4096) * 4096 }

// withRoom evicts until size more bytes fit, counts them, and calls add. The
// count goes first, so a crash can only leave it too high.
func (c *cache) withRoom(size int64, add func() error) error {
	usage, err := os.OpenFile(filepath.Join(c.dir, "usage"), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	defer usage.Close()
	if err := lockSoon(usage); err != nil {
		return err
	}
	// Closing is not enough while a child, forked but not yet exec'd, shares the file.
	defer func() { _ = flock.Release(usage) }()

	var used int64
	if _, err := fmt.Fscanln(usage, &used); err != nil || used < 0 {
		used = c.evict(c.limit - size)
	} else if used > c.limit-size {
		// Clear a tenth, so that a full cache is not scanned for every chunk.
		used = c.evict(min(c.limit-size, c.limit-c.limit/10))
	}
	if used > c.limit-size {
		return errors.New("no room")
	}
	if _, err := usage.WriteAt(fmt.Appendf(nil, "%19d\n", used+size), 0); err != nil {
		return err
	}
	return add()
}

func lockSoon(f *os.File) error {
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		err := flock.Try(f)
		if !errors.Is(err, unix.EWOULDBLOCK) || time.Since(start) > lockWait {
			return err
		}
	}
}

type entry struct {
	path string
	size int64
	used time.Time
}

// evict removes the entries unused for longest until at most target bytes are
// left, and returns how many are.
func (c *cache) evict(target int64) (used int64) {
	c.sweep()
	entries := c.entries()
	for _, e := range entries {
		used += e.size
	}
	slices.SortFunc(entries, func(a, b entry) int { return a.used.Compare(b.used) })
	for _, e := range entries {
		if used <= target {
			break
		}
		if err := os.Remove(e.path); err == nil || errors.Is(err, fs.ErrNotExist) {
			used -= e.size
		}
	}
	return used
}

// entries lists only files with names like ours, so that pointing the cache at
// the wrong directory costs nobody their data.
func (c *cache) entries() []entry {
	var entries []entry
	dirs, _ := os.ReadDir(c.dir)
	for _, dir := range dirs {
		if !dir.IsDir() || !isHex(dir.Name(), 2) {
			continue
		}
		files, _ := os.ReadDir(filepath.Join(c.dir, dir.Name()))
		for _, file := range files {
			fi, err := file.Info()
			if err == nil && isHex(strings.TrimSuffix(file.Name(), wholeSuffix), 62) {
				entries = append(entries, entry{filepath.Join(c.dir, dir.Name(), file.Name()), footprint(fi.Size()), fi.ModTime()})
			}
		}
	}
	return entries
}

func isHex(s string, length int) bool {
	return len(s) == length && strings.Trim(s, "0123456789abcdef") == ""
}

// sweep removes what killed processes left half written.
func (c *cache) sweep() {
	dir := filepath.Join(c.dir, "tmp")
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		// A new file may not be locked yet.
		fi, err := file.Info()
		if err != nil || !strings.HasPrefix(file.Name(), temporaryPrefix) || time.Since(fi.ModTime()) < time.Minute {
			continue
		}
		if f, err := os.OpenFile(filepath.Join(dir, file.Name()), os.O_RDWR, 0); err == nil {
			if flock.Try(f) == nil {
				_ = os.Remove(f.Name())
			}
			f.Close()
		}
	}
}
