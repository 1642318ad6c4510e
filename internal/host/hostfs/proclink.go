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

// climb names a directory that lies deeper than the kernel will spell out.
func climb(link string) (string, error) {
	var self, st unix.Stat_t
	if err := unix.Stat(link, &self); err != nil {
		return "", err
	}
	parent, err := Openat(unix.AT_FDCWD, link+"/..")
	if err != nil {
		return "", err
	}
	defer parent.Close()
	names, err := parent.Names()
	if err != nil {
		return "", err
	}
	for _, name := range names {
		if unix.Fstatat(int(parent), name, &st, unix.AT_SYMLINK_NOFOLLOW) == nil && st.Dev == self.Dev && st.Ino == self.Ino {
			dir, err := LinkedPath(FDPath(int(parent)))
			return Join(dir, name), err
		}
	}
	return "", unix.ENOENT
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
