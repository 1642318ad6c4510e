package treecache

import (
	"encoding/binary"
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/layout"
)

// fingerprint sums up the inode, size and ctime of everything in a tree. No
// write, rename or chmod can leave a ctime as it was, so an equal fingerprint
// means the bytes that were verified, at the cost of one stat for each file.
func fingerprint(root string) uint64 {
	f := &fingerprinter{spare: make(chan struct{}, layout.Workers())}
	f.visit(unix.AT_FDCWD, root)
	f.wg.Wait()
	return f.sum.Load()
}

type fingerprinter struct {
	sum   atomic.Uint64 // a sum, so that the order does not matter
	spare chan struct{}
	wg    sync.WaitGroup
}

// visit passes over failures, since each changes the sum.
func (f *fingerprinter) visit(dirfd int, name string) {
	var st unix.Stat_t
	if unix.Fstatat(dirfd, name, &st, unix.AT_SYMLINK_NOFOLLOW) != nil {
		return
	}
	var record [24]byte
	binary.LittleEndian.PutUint64(record[:], st.Ino)
	binary.LittleEndian.PutUint64(record[8:], uint64(st.Size))
	binary.LittleEndian.PutUint64(record[16:], uint64(st.Ctim.Nano()))
	f.sum.Add(xxhash.Sum64(record[:]))
	if st.Mode&unix.S_IFMT != unix.S_IFDIR {
		return
	}
	dir, err := hostfs.Openat(dirfd, name)
	if err != nil {
		return
	}
	select {
	case f.spare <- struct{}{}:
		f.wg.Go(func() {
			f.list(dir)
			<-f.spare
		})
	default:
		f.list(dir)
	}
}

func (f *fingerprinter) list(dir hostfs.File) {
	defer dir.Close()
	names, _ := dir.Names()
	for _, name := range names {
		f.visit(int(dir), name)
	}
}
