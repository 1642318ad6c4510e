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
// write, rename or chmod can leave a ctime as it was, so it shows every change
// made through the file system, at the cost of one stat for each file.
func fingerprint(root string) uint64 {
	return sumTree(root, func(_ int, _ string, st *unix.Stat_t) uint64 {
		var record [24]byte
		binary.LittleEndian.PutUint64(record[:], st.Ino)
		binary.LittleEndian.PutUint64(record[8:], uint64(st.Size))
		binary.LittleEndian.PutUint64(record[16:], uint64(st.Ctim.Nano()))
		return xxhash.Sum64(record[:])
	})
}

var readBuffers = sync.Pool{New: func() any { return new([128 << 10]byte) }}

// contentSum sums up the name, mode, size, mtime and bytes of everything in a tree. It guards
// against accidents: whoever could forge it could rewrite the seal as well.
func contentSum(root string) uint64 {
	return sumTree(root, func(dirfd int, name string, st *unix.Stat_t) uint64 {
		buf := readBuffers.Get().(*[128 << 10]byte)
		defer readBuffers.Put(buf)
		h := xxhash.NewWithSeed(st.Ino ^ uint64(st.Mode)<<48)
		_, _ = h.WriteString(name)
		_, _ = h.Write(binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(buf[:0], uint64(st.Size)), uint64(st.Mtim.Nano())))
		switch st.Mode & unix.S_IFMT {
		case unix.S_IFLNK:
			n, _ := unix.Readlinkat(dirfd, name, buf[:])
			_, _ = h.Write(buf[:max(n, 0)])
		case unix.S_IFREG:
			hashFile(h, dirfd, name, buf[:])
		}
		return h.Sum64()
	})
}

// hashFile adds each stretch of data with its offset. Holes can be terabytes long, and have no bytes to decay.
func hashFile(h *xxhash.Digest, dirfd int, name string, buf []byte) {
	fd, err := unix.Openat(dirfd, name, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer unix.Close(fd)
	for offset := int64(0); ; {
		n, _ := unix.Pread(fd, buf, offset)
		if n <= 0 {
			return
		}
		_, _ = h.Write(binary.LittleEndian.AppendUint64(nil, uint64(offset)))
		_, _ = h.Write(buf[:n])
		offset += int64(n)
		if n < len(buf) {
			continue
		}
		offset, err = unix.Seek(fd, offset, unix.SEEK_DATA)
		if err != nil {
			return
		}
	}
}

// sumTree adds up what hash gives for everything in a tree, so that the order does not matter.
func sumTree(root string, hash func(dirfd int, name string, st *unix.Stat_t) uint64) uint64 {
	s := &summer{hash: hash, spare: make(chan struct{}, layout.Workers())}
	s.visit(unix.AT_FDCWD, root)
	s.wg.Wait()
	return s.sum.Load()
}

type summer struct {
	hash  func(dirfd int, name string, st *unix.Stat_t) uint64
	sum   atomic.Uint64
	spare chan struct{}
	wg    sync.WaitGroup
}

// visit passes over failures, since each changes the sum.
func (s *summer) visit(dirfd int, name string) {
	var st unix.Stat_t
	if unix.Fstatat(dirfd, name, &st, unix.AT_SYMLINK_NOFOLLOW) != nil {
		return
	}
	s.sum.Add(s.hash(dirfd, name, &st))
	if st.Mode&unix.S_IFMT != unix.S_IFDIR {
		return
	}
	dir, err := hostfs.Openat(dirfd, name)
	if err != nil {
		return
	}
	select {
	case s.spare <- struct{}{}:
		s.wg.Go(func() {
			s.list(dir)
			<-s.spare
		})
	default:
		s.list(dir)
	}
}

func (s *summer) list(dir hostfs.File) {
	defer dir.Close()
	names, _ := dir.Names()
	for _, name := range names {
		s.visit(int(dir), name)
	}
}
