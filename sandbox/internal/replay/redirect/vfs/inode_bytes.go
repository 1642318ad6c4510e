package vfs

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

func (n *inode) Open(c Caller, flags int) (int, error) {
	switch n.Kind() {
	case unix.S_IFREG:
	case unix.S_IFIFO:
		return n.openFIFO(c, flags)
	default:
		return -1, unix.EACCES // a package's devices are never real
	}
	writing := flags&unix.O_ACCMODE != unix.O_RDONLY || flags&unix.O_TRUNC != 0
	// A file that will be written is copied before it is first read, or a
	// reader would stay with the shared bytes and never see the change.
	if n.own == nil && n.shared == "" && !writing && !n.fs.WillChange(n.path()) {
		if err := n.share(c); err != nil {
			return -1, err
		}
	}
	if n.own == nil && n.shared != "" && !writing {
		return n.openShared(flags)
	}
	if err := n.makeOwn(c, flags&unix.O_TRUNC == 0); err != nil {
		return -1, err
	}
	n.changed = n.changed || writing
	fd := -1
	err := n.own.with(func(path string) (err error) {
		fd, err = unix.Open(path, flags, 0)
		return err
	})
	return fd, err
}

// share looks for the lower file's bytes in the cache.
func (n *inode) share(c Caller) error {
	if n.hasNoBytes() {
		return n.fs.errno(n.path, repo.ErrMetadataOnly)
	}
	path, err := n.fs.Cached(*n.lower, true)
	if path == "" && err == nil {
		if gone := c.Aside(func() { path, err = n.fs.Cached(*n.lower, false) }); gone != nil {
			return gone
		}
	}
	n.shared = path
	return n.fs.errno(n.path, err)
}

func (n *inode) hasNoBytes() bool {
	return n.own == nil && n.lower.Entry() != nil && n.lower.Entry().MetadataOnly() && n.size > 0
}

func (n *inode) openShared(flags int) (int, error) {
	fd, err := unix.Open(n.shared, flags|unix.O_NOFOLLOW, 0)
	if err != nil {
		return -1, n.fs.errno(n.path, &os.PathError{Op: "open its cached copy", Path: n.shared, Err: err})
	}
	return fd, n.fs.StandsFor(fd, n)
}

// makeOwn gives the file bytes of its own: a copy of the lower file's, or none.
func (n *inode) makeOwn(c Caller, withBytes bool) error {
	if n.own != nil {
		return nil
	}
	if withBytes && n.hasNoBytes() {
		return n.fs.errno(n.path, repo.ErrMetadataOnly)
	}
	own, fd, err := n.fs.newRealFile(unix.O_WRONLY | unix.O_CLOEXEC)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if withBytes && n.size > 0 {
		var failed error
		err = c.Aside(func() { failed = Fill(hostfs.File(fd), *n.lower) })
		if full, ok := errors.AsType[unix.Errno](failed); ok && (full == unix.ENOSPC || full == unix.EDQUOT) {
			failed = full
		}
		if err == nil {
			err = n.fs.errno(n.path, failed)
		}
	}
	if err == nil {
		err = unix.UtimesNano(hostfs.FDPath(fd), []unix.Timespec{n.atime, n.mtime})
	}
	if err != nil || n.own != nil { // another call may have been quicker
		own.remove()
		return err
	}
	n.own = own
	n.fs.opened[own.id] = opened{node: n}
	return nil
}

func (n *inode) Truncate(c Caller, size int64) error {
	if err := n.makeOwn(c, size > 0); err != nil {
		return err
	}
	n.changed = true
	return n.own.with(func(path string) error { return unix.Truncate(path, size) })
}

func (n *inode) openFIFO(c Caller, flags int) (int, error) {
	if n.own == nil {
		own, err := n.fs.newRealFIFO()
		if err != nil {
			return -1, err
		}
		n.own = own
		n.fs.opened[own.id] = opened{node: n}
	}
	return openFIFO(c, flags, n.own.with)
}
