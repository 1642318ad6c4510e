package hostfs

import (
	"errors"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// LinkedPath returns the path of the open file or directory behind a link in
// /proc. It gives ENOENT for what has no name, such as a pipe or a deleted file.
func LinkedPath(link string) (string, error) {
	path, err := Readlinkat(unix.AT_FDCWD, link)
	if errors.Is(err, unix.ENAMETOOLONG) {
		return climb(link)
	}
	if err != nil {
		return "", err
	}
	if !strings.HasPrefix(path, "/") || strings.HasSuffix(path, " (deleted)") && !SameFile(path, link) {
		return "", unix.ENOENT
	}
	return path, nil
}

// SameFile reports whether two paths lead to one file.
func SameFile(a, b string) bool {
	var sa, sb unix.Stat_t
	return unix.Stat(a, &sa) == nil && unix.Stat(b, &sb) == nil && sa.Dev == sb.Dev && sa.Ino == sb.Ino
}

// Inherited returns, ascending, the descriptors that would survive an exec.
// Go marks its own, so these are the ones that this process was started with.
func Inherited() (fds []int) {
	entries, _ := os.ReadDir("/proc/self/fd") // nothing else works without /proc, and says so
	for _, e := range entries {
		fd, _ := strconv.Atoi(e.Name())
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err == nil && flags&unix.FD_CLOEXEC == 0 {
			fds = append(fds, fd)
		}
	}
	slices.Sort(fds)
	return fds
}
