package diskcache

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/flock"
)

// lockWait bounds the wait for a process that was stopped while it held the lock.
const lockWait = 2 * time.Second

// What is fetched with the user's credentials is for that user alone.
var private = atomicfile.Options{Mode: atomicfile.Private}

// Key names a file of the cache. Files appear by rename, so reading takes no
// lock, and any of them may be removed at any time.
type Key struct {
	Sum [32]byte
	Ext string // empty, or a dot and a word
}

func (c *Cache) path(k Key) string {
	name := hex.EncodeToString(k.Sum[:])
	return filepath.Join(c.dir, name[:2], name[2:]+k.Ext)
}

// Open opens a file and marks it as used.
func (c *Cache) Open(k Key) (*os.File, error) {
	f, err := os.Open(c.path(k))
	if err == nil {
		touch(f.Name())
	}
	return f, err
}

// Has reports whether the file is there now.
func (c *Cache) Has(k Key) bool { return unix.Access(c.path(k), unix.F_OK) == nil }

// touch sets the time that orders evictions. It is not atime, which is often off.
func touch(path string) { _ = os.Chtimes(path, time.Time{}, time.Now()) }

// Remove drops a file. That leaves the usage too high, which the next eviction corrects.
func (c *Cache) Remove(k Key) { _ = os.Remove(c.path(k)) }

// Begin returns a new file, to be given to Keep or discarded, and then closed.
func (c *Cache) Begin() (*atomicfile.Draft, error) {
	c.swept.Do(c.sweep)
	d, err := atomicfile.Begin(filepath.Join(c.dir, "tmp"), private)
	if err == nil {
		_ = flock.Exclusive(d.File) // where locks fail, so does the sweep's
	}
	return d, err
}

// Keep makes d the file k, or discards it if there is no room. Either way d stays readable.
func (c *Cache) Keep(k Key, d *atomicfile.Draft) {
	fi, err := d.Stat()
	if err == nil && c.Fits(fi.Size()) {
		touch(d.Name()) // the same clock as Open's; the kernel's own stamps are coarser
		if c.add(footprint(fi.Size()), func() error { return d.Publish(c.path(k)) }) == nil {
			return
		}
	}
	d.Discard()
}

// add evicts until size more bytes fit, counts them, and calls publish. The
// count goes first, so a crash can only leave it too high.
func (c *Cache) add(size int64, publish func() error) error {
	usage, err := lock(filepath.Join(c.dir, "usage"), lockSoon)
	if err != nil {
		return err
	}
	defer unlock(usage)
	used, known := readCount(usage)
	if !known {
		used = c.trim(c.limit - size)
	} else if used > c.limit-size {
		// Clear a tenth, so that a full cache is not scanned for every file.
		used = c.trim(min(c.limit-size, c.limit-c.limit/10))
	}
	if used > c.limit-size {
		return errors.New("no room")
	}
	if err := writeCount(usage, used+size); err != nil {
		return err
	}
	return publish()
}

func readCount(f *os.File) (n int64, known bool) {
	_, err := fmt.Fscanln(f, &n)
	return n, err == nil && n >= 0
}

func writeCount(f *os.File, n int64) error {
	_, err := f.WriteAt(fmt.Appendf(nil, "%19d\n", n), 0)
	return err
}

func lockSoon(f *os.File) error {
	for start := time.Now(); ; time.Sleep(time.Millisecond) {
		err := flock.Try(f)
		if !errors.Is(err, unix.EWOULDBLOCK) || time.Since(start) > lockWait {
			return err
		}
	}
}

// Lock files stay, since removing one would let two processes lock different files.
func lock(path string, take func(*os.File) error) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, atomicfile.Private)
	if err != nil {
		return nil, err
	}
	if err := take(f); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Closing is not enough while a child, forked but not yet exec'd, shares the file.
func unlock(f *os.File) {
	_ = flock.Release(f)
	f.Close()
}

// sweep removes what killed processes left half written.
func (c *Cache) sweep() {
	dir := filepath.Join(c.dir, "tmp")
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		// A new file may not be locked yet.
		fi, err := file.Info()
		if err != nil || !atomicfile.IsDraft(file.Name()) || time.Since(fi.ModTime()) < time.Minute {
			continue
		}
		if f, err := lock(filepath.Join(dir, file.Name()), flock.Try); err == nil {
			_ = os.Remove(f.Name())
			f.Close()
		}
	}
}
