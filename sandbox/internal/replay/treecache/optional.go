package treecache

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/diskcache"
)

// Optional is the place for a copy that only makes a run faster. So nobody
// waits for another process to make it, and a failure to make it costs only time.
type Optional struct {
	Copy
	cache *diskcache.Cache
}

// Reserve returns the place for the optional copy of the package id, which the caller closes.
func Reserve(id repo.Hash) (*Optional, error) {
	cache, err := diskcache.User("fuse")
	if err != nil {
		return nil, err
	}
	folder, err := cache.Use(id)
	if err != nil {
		return nil, err
	}
	return &Optional{Copy{Root: filepath.Join(folder.Path, rootDir), folder: folder}, cache}, nil
}

// Sound reports whether the copy is there and as it was made.
func (o *Optional) Sound() bool { return o.isTrusted() || o.recheck() }

// WantedBefore notes that a run has wanted the copy, and reports whether an earlier one did.
// Most packages are run once, and a copy of those would be wasted.
func (o *Optional) WantedBefore() bool {
	return errors.Is(os.Mkdir(filepath.Join(o.folder.Path, "wanted"), 0o700), fs.ErrExist)
}

// Room is how large the copy may be. It leaves half of the cache to other packages.
func (o *Optional) Room() int64 { return o.cache.Limit() / 2 }

// Make has extract write the copy, of about size bytes, unless another process is doing so.
func (o *Optional) Make(size int64, extract func(root string) error) error {
	// An overlay cannot change a file whose group its user namespace does not map.
	var st unix.Stat_t
	if err := unix.Stat(o.folder.Path, &st); err != nil || st.Mode&unix.S_ISGID != 0 && int(st.Gid) != os.Getegid() {
		return errors.Join(err, errors.New(o.folder.Path+" gives its files to another group"))
	}
	return o.folder.UnlessBusy(func() error { return o.renew(size, extract) })
}
