// Package filecache keeps real copies of a package's files, which runs under the
// redirect engine share. A file is copied when a program first opens it.
//
// No copy is handed out unchecked. It is hashed, unless that was done a moment
// ago and its inode, size and ctime show that nothing has touched it since.
package filecache

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"sync"

	"golang.org/x/sync/singleflight"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/diskcache"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// Cache is the copies of one package. It is safe for concurrent use.
type Cache struct {
	folder *diskcache.Folder
	dir    hostfs.File
	making singleflight.Group

	mu      sync.Mutex
	seals   map[key]seal
	changed bool
}

// key names a copy. Equal files at two paths have two, since a program's descriptor is known by its file.
type key struct {
	Item    uint64
	Content [16]byte
}

func (k key) name() string {
	return hex.EncodeToString(binary.BigEndian.AppendUint64(k.Content[:], k.Item))
}

// Open returns the cache of a package, which the caller closes. It fails where the user
// has no cache, or one in which programs cannot be executed.
func Open(id repo.Hash) (*Cache, error) {
	all, err := diskcache.User("files")
	if err != nil {
		return nil, err
	}
	folder, err := all.Use(id)
	if err != nil {
		return nil, err
	}
	dir, err := hostfs.Open(folder.Path)
	if err != nil {
		folder.Close()
		return nil, err
	}
	c := &Cache{folder: folder, dir: dir}
	if !hostfs.Access(folder.Path, unix.W_OK) || !AllowsPrograms(folder.Path) {
		c.Close()
		return nil, errors.New(folder.Path + " cannot hold programs")
	}
	c.seals = c.readSeals()
	return c, nil
}

// AllowsPrograms reports whether files in dir can be mapped for execution.
func AllowsPrograms(dir string) bool {
	var st unix.Statfs_t
	return unix.Statfs(dir, &st) == nil && st.Flags&unix.ST_NOEXEC == 0
}

// Close remembers which copies have been checked, and lets them be evicted.
func (c *Cache) Close() {
	c.writeSeals()
	c.dir.Close()
	c.folder.Close()
}

func keyOf(item fusefs.Item) (k key, ok bool) {
	e := item.Entry()
	if e == nil || !e.Known() {
		return key{}, false
	}
	return key{Item: item.ID(), Content: [16]byte(e.SHA256[:])}, true
}

// Open implements part of [vfs.Cache].
func (c *Cache) Open(item fusefs.Item, flags int, st *unix.Stat_t) (fd int, ok bool) {
	k, _ := keyOf(item)
	s, fresh := c.freshSeal(k)
	if !fresh {
		return -1, false
	}
	fd, err := unix.Openat(int(c.dir), k.name(), flags|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err == nil && unix.Fstat(fd, st) == nil && s.fits(st) {
		return fd, true
	}
	unix.Close(fd)
	c.unseal(k)
	return -1, false
}

// Prepare implements part of [vfs.Cache].
func (c *Cache) Prepare(item fusefs.Item) error {
	k, ok := keyOf(item)
	if _, fresh := c.freshSeal(k); fresh || !ok {
		return nil
	}
	path := c.folder.Path + "/" + k.name()
	_, err, _ := c.making.Do(path, func() (any, error) { return nil, c.ensure(k, path, item) })
	if diskcache.IsFull(err) {
		return nil // the run may have room elsewhere
	}
	return err
}

func (c *Cache) ensure(k key, path string, item fusefs.Item) error {
	e := item.Entry()
	if _, fresh := c.freshSeal(k); fresh || c.check(k, path, e) {
		return nil
	}
	size := e.Size
	if e.Sparse != nil {
		size = e.Sparse.Blocks * 512
	}
	return c.folder.Grow(size, func() error {
		draft, err := atomicfile.Begin(c.folder.Path, atomicfile.Options{Mode: atomicfile.Private})
		if err != nil {
			return err
		}
		defer draft.Close()
		if err := vfs.Fill(hostfs.File(draft.Fd()), item); err != nil {
			draft.Discard()
			return err
		}
		if err := draft.Publish(path); err != nil {
			return err
		}
		var st unix.Stat_t
		if unix.Fstat(int(draft.Fd()), &st) == nil {
			c.seal(k, &st)
		}
		return nil
	})
}

// check hashes a copy, and seals it if it is right.
func (c *Cache) check(k key, path string, e *repo.Entry) bool {
	f, err := hostfs.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	var st unix.Stat_t // from before the reading, so that a change meanwhile breaks the seal
	if unix.Fstat(int(f), &st) != nil || st.Mode&unix.S_IFMT != unix.S_IFREG || st.Size != e.Size {
		return false
	}
	if sum, err := layout.SumOf(io.NewSectionReader(f, 0, e.Size)); err != nil || sum != e.SHA256 {
		return false
	}
	c.seal(k, &st)
	return true
}
