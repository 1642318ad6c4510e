package vfs

import (
	"errors"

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
	if !writing && n.mayShare() {
		if fd, err := n.openShared(c, flags); fd >= 0 || err != nil {
			return fd, err
		}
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

func (n *inode) hasNoBytes() bool {
	return n.own == nil && n.lower.Entry() != nil && n.lower.Entry().MetadataOnly() && n.size > 0
}

// mayShare is false for a file that will be written. That is copied before it is
// first read, or a reader would stay with the shared bytes and never see the change.
func (n *inode) mayShare() bool {
	return n.own == nil && !n.private && n.fs.Cache != nil && (len(n.fs.Written) == 0 || !n.fs.Written[n.path()])
}

// openShared opens the cache's copy. It returns -1 if there can be none.
func (n *inode) openShared(c Caller, flags int) (int, error) {
	if err := n.awaitTurn(c); err != nil || n.own != nil {
		return -1, err
	}
	var st unix.Stat_t
	fd, ok := n.fs.Cache.Open(*n.lower, flags, &st)
	if !ok {
		var err error
		if gone := n.aside(c, func() { err = n.fs.Cache.Prepare(*n.lower) }); gone != nil {
			return -1, gone
		}
		if err != nil || n.own != nil { // another call may have written to it meanwhile
			return -1, n.fs.errno(n.path, err)
		}
		fd, ok = n.fs.Cache.Open(*n.lower, flags, &st)
	}
	if ok {
		n.fs.opened[idOf(&st)] = opened{node: n}
	}
	return fd, nil
}

// One call at a time fetches or copies a file. A thread that signals keep interrupting makes
// its call again and again, and each has to wait for the first and not start anew.
func (n *inode) awaitTurn(c Caller) error {
	return c.Queue(func() bool {
		select {
		case <-n.busy:
			return true
		default:
			return n.busy == nil
		}
	})
}

func (n *inode) aside(c Caller, work func()) error {
	busy := make(chan struct{})
	n.busy = busy
	defer close(busy)
	return c.Aside(work)
}

// makeOwn gives the file bytes of its own: a copy of the lower file's, or none.
func (n *inode) makeOwn(c Caller, withBytes bool) error {
	if err := n.awaitTurn(c); err != nil || n.own != nil {
		return err
	}
	if withBytes && n.hasNoBytes() {
		return n.fs.errno(n.path, repo.ErrMetadataOnly)
	}
	own, fd, err := n.fs.newRealFile(unix.O_WRONLY | unix.O_CLOEXEC)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	var gone error
	if withBytes && n.size > 0 {
		gone = n.aside(c, func() { err = Fill(hostfs.File(fd), *n.lower) })
	}
	if errors.Is(gone, ErrOver) {
		own.remove()
		return gone
	}
	if full, ok := errors.AsType[unix.Errno](err); ok && (full == unix.ENOSPC || full == unix.EDQUOT) {
		err = full
	}
	if err == nil {
		err = unix.UtimesNano(hostfs.FDPath(fd), []unix.Timespec{n.atime, n.mtime})
	}
	if err != nil {
		own.remove()
		return n.fs.errno(n.path, err)
	}
	n.own = own // also if the call has been given up, since it will be made again
	n.fs.opened[own.id] = opened{node: n}
	return gone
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
