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

// prefetcher fills the kernel's caches ahead of a program that will want files in
// a known order. The program then waits for no request, and the server, kept busy, is
// not woken for each one. It is init that asks because the server must not touch its own mount.
type prefetcher struct {
	lower, front, root int // front is -1 if there is none
}

// startPrefetch is called in the scratch folder, once the overlay stands.
func (p *initProcess) startPrefetch() {
	if p.Lower != "" || len(p.Prefetch) == 0 {
		return
	}
	open := func(dir string) int {
		fd, _ := unix.Open(dir, unix.O_PATH|unix.O_CLOEXEC, 0) // with -1, nothing is fetched
		return fd
	}
	f := prefetcher{lower: open(lowerDir), front: -1, root: -1}
	if p.Front != "" {
		f.front, f.root = open(frontDir), open(rootDir)
	}
	go f.run(p.Prefetch)
}

func (f prefetcher) run(paths []string) {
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
			f.list(dir)
		}
		if f.front >= 0 && lookUp(f.front, p) {
			lookUp(f.root, p) // the overlay's first look-up is all that is left to wait for
		} else if file, err := openBelow(f.lower, p, unix.O_NONBLOCK); err == nil {
			budget -= readAhead(file)
			file.Close()
		}
		if budget <= 0 {
			return
		}
	}
}

func (f prefetcher) list(dir string) {
	if file, err := openBelow(f.lower, dir, unix.O_DIRECTORY); err == nil {
		_, _ = file.Listing() // only the look-ups are wanted
		file.Close()
	}
}

// lookUp opens nothing, so the program cannot notice it.
func lookUp(dirfd int, p string) bool {
	file, err := openBelow(dirfd, p, unix.O_PATH)
	if err == nil {
		file.Close()
	}
	return err == nil
}

func openBelow(dirfd int, p string, flags uint64) (hostfs.File, error) {
	fd, err := unix.Openat2(dirfd, "./"+p, &unix.OpenHow{Flags: flags | unix.O_CLOEXEC,
		Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_NO_XDEV})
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
