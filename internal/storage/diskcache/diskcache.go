// Package diskcache keeps a folder of copies within a size, and within its disk,
// by removing those unused for longest. Many processes can share one:
//
//	ab/cdef…[.EXT]  a file, named by a SHA-256
//	abcdef…/        a folder, named by a SHA-256, which stays while it is in use
//	abcdef….use     shared by the folder's users; holds its size, if that is known
//	abcdef….build   held by whoever makes or repairs the folder
//	tmp/            files being written, each locked by its writer
//	usage           the bytes in files; its lock guards adding them
//
// Only such names are ever removed, so pointing a cache at the wrong place costs
// nobody their data. The package checks no content: that is for its users.
package diskcache

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"sync"

	"github.com/dustin/go-humanize"

	"example.org/reprise/internal/host/xdg"
)

const defaultLimit = 10 << 30

// Cache is one folder of copies. It is safe for concurrent use.
type Cache struct {
	dir   string
	limit int64
	home  string // if set, holds other caches, which give way when the disk is full
	swept sync.Once
}

// New returns a cache of at most limit bytes in dir. It does not touch the disk.
func New(dir string, limit int64) *Cache { return &Cache{dir: dir, limit: limit} }

// User returns the user's cache of the given name. Each has the limit to itself.
func User(name string) (*Cache, error) {
	limit, err := userLimit()
	if err != nil {
		return nil, err
	}
	return &Cache{dir: filepath.Join(xdg.Cache(), name), limit: limit, home: xdg.Cache()}, nil
}

func userLimit() (int64, error) {
	text := os.Getenv("REPRISE_CACHE_SIZE")
	if text == "" {
		return defaultLimit, nil
	}
	size, err := humanize.ParseBytes(text)
	if err != nil || size > math.MaxInt64 {
		return 0, fmt.Errorf("REPRISE_CACHE_SIZE is %q: want a size such as 500MB or 20GiB", text)
	}
	return int64(size), nil
}

// Dir returns the cache's folder.
func (c *Cache) Dir() string { return c.dir }

// Limit returns how many bytes the cache may hold.
func (c *Cache) Limit() int64 { return c.limit }

// Fits reports whether a file of this size can be kept at all.
func (c *Cache) Fits(size int64) bool { return footprint(size) <= c.limit }

// footprint is what a file takes on a disk of 4 KiB blocks. It also bounds the
// number of entries.
func footprint(size int64) int64 { return max(1, (size+4095)/4096) * 4096 }
