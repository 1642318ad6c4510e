package treecache

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/diskcache"
)

var errNoRoom = errors.New("the disk or the quota has no room for the copy")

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

// Room is how large the copy may be. It leaves half of the cache to other packages,
// and nearly all of the disk's free space to the program, which may be writing to the same disk.
func (o *Optional) Room() int64 {
	room := o.cache.Limit() / 2
	if free, known := diskcache.FreeSpace(o.folder.Path); known {
		room = min(room, free/10)
	}
	return room
}

// retryAfter is how long a copy that could not be made is not tried again. Each try may fill the user's quota.
const retryAfter = 24 * time.Hour

func (o *Optional) failurePath() string { return filepath.Join(o.folder.Path, "failed") }

// FailedLately reports whether another try at making the copy would probably be wasted.
func (o *Optional) FailedLately() bool {
	info, err := os.Stat(o.failurePath())
	return err == nil && time.Since(info.ModTime()).Abs() < retryAfter
}

// Make has extract write the copy, of about size bytes, unless another process is doing so.
func (o *Optional) Make(size int64, extract func(root string) error) error {
	// An overlay cannot change a file whose group its user namespace does not map.
	var st unix.Stat_t
	if err := unix.Stat(o.folder.Path, &st); err != nil || st.Mode&unix.S_ISGID != 0 && int(st.Gid) != os.Getegid() {
		return errors.Join(err, errors.New(o.folder.Path+" gives its files to another group"))
	}
	return o.folder.UnlessBusy(func() error {
		err := o.renew(size, func(root string) error {
			err := extract(root)
			if diskcache.IsFull(err) {
				return errNoRoom // or the cache would evict what other packages need, to try again
			}
			return err
		})
		if err != nil && !errors.Is(err, context.Canceled) {
			_ = os.WriteFile(o.failurePath(), nil, 0o600) // or the next run tries again
		}
		return err
	})
}
