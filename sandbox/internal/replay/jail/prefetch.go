package jail

import (
	"path"
	"runtime"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

const (
	// Of a large file only the start is fetched: the run may have read no more.
	prefetchPerFile = 4 << 20
	// A directory is listed once this many of its files are wanted, which
	// looks them all up in a request or two.
	worthListing = 4
)

// prefetch has the kernel read files of the lower layer into its page cache,
// ahead of a program that will want them in this order. The program then waits
// for no request, and the server, kept busy, is not woken for each one. It is
// init that asks because the server must not touch its own mount.
func prefetch(lower int, paths []string) {
	runtime.LockOSThread()
	_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_BATCH}, 0) // only a courtesy to the program
	var info unix.Sysinfo_t
	_ = unix.Sysinfo(&info) // then nothing is fetched
	// More would push out the pages that are still to be used.
	budget := int64(info.Totalram) * int64(info.Unit) / 4
	wanted := map[string]int{}
	for _, p := range paths {
		wanted[path.Dir(p)]++
	}
	for _, p := range paths {
		if dir := path.Dir(p); wanted[dir] >= worthListing {
			delete(wanted, dir)
			if f, err := openBelow(lower, dir, unix.O_DIRECTORY); err == nil {
				_, _ = f.Listing() // only the look-ups are wanted
				f.Close()
			}
		}
		if f, err := openBelow(lower, p, 0); err == nil {
			budget -= readAhead(f)
			f.Close()
		}
		if budget <= 0 {
			return
		}
	}
}

func openBelow(dirfd int, p string, flags uint64) (hostfs.File, error) {
	fd, err := unix.Openat2(dirfd, "./"+p, &unix.OpenHow{Flags: flags | unix.O_RDONLY | unix.O_NONBLOCK | unix.O_CLOEXEC,
		Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS})
	return hostfs.File(fd), err
}

func readAhead(f hostfs.File) int64 {
	size, _ := unix.Seek(int(f), 0, unix.SEEK_END) // -1 for what is no file
	size = min(size, prefetchPerFile)
	// The kernel takes no more than one request's worth of each hint.
	for offset := int64(0); offset < size; offset += maxRead {
		_ = unix.Fadvise(int(f), offset, maxRead, unix.FADV_WILLNEED)
	}
	return max(size, 0)
}
