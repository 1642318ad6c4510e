// Package hostfs makes the system calls on this machine's files that package
// os lacks or makes slow. Its paths may be longer than PATH_MAX.
package hostfs

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// at calls op with a directory and a path from it that the kernel accepts.
func at(path string, op func(dirfd int, rest string) error) error {
	dirfd := unix.AT_FDCWD
	for len(path) >= unix.PathMax {
		cut := strings.LastIndexByte(path[:unix.PathMax-1], '/')
		if cut <= 0 {
			return unix.ENAMETOOLONG
		}
		next, err := unix.Openat(dirfd, path[:cut], unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		defer unix.Close(next)
		dirfd, path = next, path[cut+1:]
	}
	return Retry(func() error { return op(dirfd, path) })
}

// Retry repeats a call that a signal cut short, as FUSE and NFS allow.
func Retry(call func() error) error {
	for {
		if err := call(); !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// Lstat describes path itself. Its error is a bare errno.
func Lstat(path string, st *unix.Stat_t) error {
	return at(path, func(dirfd int, rest string) error {
		return unix.Fstatat(dirfd, rest, st, unix.AT_SYMLINK_NOFOLLOW)
	})
}

// Readlink returns the target of a symlink. Its error is a bare errno.
func Readlink(path string) (target string, err error) {
	err = at(path, func(dirfd int, rest string) error {
		target, err = Readlinkat(dirfd, rest)
		return err
	})
	return target, err
}

// Readlinkat is Readlink from a directory.
func Readlinkat(dirfd int, name string) (string, error) {
	var buf [unix.PathMax]byte
	n, err := unix.Readlinkat(dirfd, name, buf[:])
	if err != nil {
		return "", err
	}
	return string(buf[:n]), nil
}

// Access reports whether this process may use path as mode says.
func Access(path string, mode uint32) bool {
	return at(path, func(dirfd int, rest string) error { return unix.Faccessat(dirfd, rest, mode, 0) }) == nil
}

// Open opens path for reading. It follows no final symlink and never waits for
// the writer of a FIFO.
func Open(path string) (f File, err error) {
	err = at(path, func(dirfd int, rest string) error {
		f, err = Openat(dirfd, rest)
		return err
	})
	if err != nil {
		return -1, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return f, nil
}

// Openat is Open from a directory. Its error is a bare errno.
func Openat(dirfd int, name string) (File, error) {
	var fd int
	err := Retry(func() (err error) {
		fd, err = unix.Openat(dirfd, name, unix.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
		return err
	})
	return File(fd), err
}

// FDPath names an open file of this process, for calls that only take a path.
func FDPath(fd int) string { return "/proc/self/fd/" + strconv.Itoa(fd) }

// Join returns the path of name in dir.
func Join(dir, name string) string {
	if dir == "/" {
		return "/" + name
	}
	return dir + "/" + name
}

// Physical returns the absolute path with no symlinks that path leads to.
func Physical(path string) (string, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil || filepath.IsAbs(path) {
		return path, err
	}
	dir, err := unix.Getwd() // not $PWD, which may hold symlinks
	return filepath.Join(dir, path), err
}

// MaxSymlinks is the kernel's limit for one path.
const MaxSymlinks = 40

// Within reports whether the clean path is dir or lies below it.
func Within(path, dir string) bool {
	rest, ok := strings.CutPrefix(path, dir)
	return ok && (rest == "" || rest[0] == '/' || dir == "/")
}

// RemoveAll is os.RemoveAll for trees with directories closed to their owner.
func RemoveAll(path string) error {
	if os.RemoveAll(path) == nil {
		return nil
	}
	openUp(unix.AT_FDCWD, path)
	return os.RemoveAll(path)
}

func openUp(dirfd int, name string) {
	var st unix.Stat_t
	if unix.Fstatat(dirfd, name, &st, unix.AT_SYMLINK_NOFOLLOW) != nil || st.Mode&unix.S_IFMT != unix.S_IFDIR {
		return
	}
	_ = unix.Fchmodat(dirfd, name, 0o700, 0) // RemoveAll reports what still resists
	dir, err := Openat(dirfd, name)
	if err != nil {
		return
	}
	defer dir.Close()
	names, _ := dir.Names()
	for _, child := range names {
		openUp(int(dir), child)
	}
}
