package fetch

import (
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"example.org/reprise/internal/host/flock"
)

// cache is a directory that processes share:
//
//	ab/cdef…        a chunk, named by its SHA-256
//	ab/cdef….whole  a whole file, in the form of blocks.go
//	tmp/            files being written, each locked by its writer
//	usage           the bytes in use; its lock guards adding and evicting
//
// Entries appear by rename and are checked on every read, so reading takes no
// lock and any file may be deleted at any time.
type cache struct {
	dir   string
	limit int64
	swept sync.Once
}

// key names a cache entry.
type key struct {
	sum   [32]byte
	whole bool
}

const wholeSuffix = ".whole"

func (c *cache) path(k key) string {
	name := hex.EncodeToString(k.sum[:])
	if k.whole {
		name += wholeSuffix
	}
	return filepath.Join(c.dir, name[:2], name[2:])
}

// open opens an entry and marks it as used.
func (c *cache) open(k key) (*os.File, error) {
	if c.dir == "" {
		return nil, os.ErrNotExist
	}
	f, err := os.Open(c.path(k))
	if err == nil {
		_ = os.Chtimes(f.Name(), time.Time{}, time.Now()) // atime is often off
	}
	return f, err
}

// remove leaves the usage too high, which the next eviction corrects.
func (c *cache) remove(k key) {
	if c.dir != "" {
		_ = os.Remove(c.path(k))
	}
}

func (c *cache) fits(size int64) bool { return footprint(size) <= c.limit }

// create returns a new file, to be given to commit or abandon and then closed.
func (c *cache) create() (*os.File, error) {
	if c.dir == "" {
		return nil, errors.New("no directory is set")
	}
	dir := filepath.Join(c.dir, "tmp")
	// What is fetched with the user's credentials is for that user alone.
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	c.swept.Do(c.sweep)
	f, err := os.CreateTemp(dir, temporaryPrefix)
	if err == nil {
		_ = flock.Exclusive(f) // where locks fail, so does the sweep's
	}
	return f, err
}

// commit makes tmp the entry k, or unlinks it if there is no room. Either way
// tmp stays readable.
func (c *cache) commit(k key, tmp *os.File) {
	fi, err := tmp.Stat()
	if err != nil || !c.fits(fi.Size()) {
		c.abandon(tmp)
		return
	}
	err = c.withRoom(footprint(fi.Size()), func() error {
		if err := os.MkdirAll(filepath.Dir(c.path(k)), 0o700); err != nil {
			return err
		}
		// The same clock as open's; the kernel's own stamps are coarser.
		_ = os.Chtimes(tmp.Name(), time.Time{}, time.Now())
		return os.Rename(tmp.Name(), c.path(k))
	})
	if err != nil {
		c.abandon(tmp)
	}
}

func (*cache) abandon(tmp *os.File) { _ = os.Remove(tmp.Name()) }
