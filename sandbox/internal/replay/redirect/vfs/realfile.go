package vfs

import (
	"strconv"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// fileID tells real files apart.
type fileID struct{ dev, ino uint64 }

func idOf(st *unix.Stat_t) fileID { return fileID{st.Dev, st.Ino} }

// realFile holds the bytes of an inode, or is the pipe of a FIFO.
type realFile struct {
	id    fileID
	path  string // empty once it has been removed
	memfd int    // if not 0, path leads to this descriptor
	// link is where in /proc a program has it open, for when it has no path.
	link string
}

func (fs *FS) newName(dir string) string {
	fs.lastFile++
	return dir + "/" + strconv.Itoa(fs.lastFile)
}

// newRealFile returns an empty file, and a descriptor that was opened with flags.
func (fs *FS) newRealFile(flags int) (f *realFile, fd int, err error) {
	if !fs.InMemory {
		f = &realFile{path: fs.newName(fs.Dir)}
		return f.identify(unix.Open(f.path, flags|unix.O_CREAT|unix.O_EXCL, 0o600))
	}
	memfd, err := unix.MemfdCreate("file", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, -1, err
	}
	f = &realFile{path: hostfs.FDPath(memfd), memfd: memfd}
	return f.identify(unix.Open(f.path, flags&^unix.O_DIRECT, 0))
}

func (fs *FS) newUnnamedFile(flags int) (*realFile, int, error) {
	if fs.InMemory {
		return nil, -1, unix.EOPNOTSUPP // programs then make a file and remove it
	}
	return new(realFile).identify(unix.Open(fs.Dir, flags|unix.O_TMPFILE, 0o600))
}

func (fs *FS) newRealFIFO() (*realFile, error) {
	f := &realFile{path: fs.newName(fs.Dir)}
	if err := unix.Mkfifo(f.path, 0o600); err != nil {
		return nil, err
	}
	var st unix.Stat_t
	err := unix.Stat(f.path, &st)
	f.id = idOf(&st)
	return f, err
}

func (f *realFile) identify(fd int, err error) (*realFile, int, error) {
	if err != nil {
		f.remove()
		return nil, -1, err
	}
	var st unix.Stat_t
	_ = unix.Fstat(fd, &st) // it has just been opened
	f.id = idOf(&st)
	return f, fd, nil
}

// with calls fn with a path that leads to the file.
func (f *realFile) with(fn func(path string) error) error {
	if f.path != "" {
		return fn(f.path)
	}
	return withPinned(f.link, f.id, func(fd int) error { return fn(hostfs.FDPath(fd)) })
}

func (f *realFile) stat(st *unix.Stat_t) error {
	return f.with(func(path string) error { return unix.Stat(path, st) })
}

// withPinned calls fn with an O_PATH descriptor of the file that a program has
// open at link. Another thread may have put another file there by now.
func withPinned(link string, id fileID, fn func(fd int) error) error {
	fd, err := unix.Open(link, unix.O_PATH|unix.O_CLOEXEC, 0)
	if err != nil {
		return unix.EBADF
	}
	defer unix.Close(fd)
	var st unix.Stat_t
	if unix.Fstat(fd, &st) != nil || idOf(&st) != id {
		return unix.EBADF
	}
	return fn(fd)
}

// relink gives an unnamed file a path.
func (f *realFile) relink(to string) error {
	err := f.with(func(path string) error {
		return unix.Linkat(unix.AT_FDCWD, path, unix.AT_FDCWD, to, unix.AT_SYMLINK_FOLLOW)
	})
	if err == nil {
		f.path = to
	}
	return err
}

// remove lets the bytes go, once no program has them open.
func (f *realFile) remove() {
	if f.memfd == 0 && f.path != "" {
		_ = unix.Unlink(f.path) // what is left goes with its folder
	}
	f.release()
	f.path = ""
}

func (f *realFile) release() {
	if f.memfd != 0 {
		unix.Close(f.memfd)
		f.memfd, f.path = 0, ""
	}
}
