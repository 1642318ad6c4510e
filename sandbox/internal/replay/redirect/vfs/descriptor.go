package vfs

import (
	"strconv"

	"golang.org/x/sys/unix"
)

// A program's descriptors are real, and it copies and closes them without our
// knowing. So we know each by its file: /proc says which that is, and FS.opened
// what it stands for.

// opened is what a real file stands for.
type opened struct {
	node Node
	// standIn says that the real file is only a token. A directory is opened as an
	// empty one, and so is anything with O_PATH, which cannot be handed to another process.
	standIn bool
	missed  bool // by the last sweep
}

// StandsFor notes that the real file fd, which a program is about to get, is n. It closes fd if it cannot.
func (fs *FS) StandsFor(fd int, n Node) error { return fs.give(fd, opened{node: n}) }

func (fs *FS) give(fd int, o opened) error {
	var st unix.Stat_t
	if err := unix.Fstat(fd, &st); err != nil {
		unix.Close(fd)
		return err
	}
	fs.sweepIfDue()
	fs.opened[idOf(&st)] = o
	return nil
}

// descriptorTable is a thread's folder of descriptors in /proc. That of the last
// thread stays open, since finding it costs more than the look-up in it.
type descriptorTable struct{ thread, dir int }

func (t *descriptorTable) close() {
	if t.thread != 0 {
		unix.Close(t.dir)
		t.thread = 0
	}
}

// Forget is for a thread that has ended or has changed its id.
func (fs *FS) Forget(thread int) {
	if fs.table.thread == thread {
		fs.table.close()
	}
}

// StatDescriptor describes the real file that a thread has open.
func (fs *FS) StatDescriptor(thread, fd int, st *unix.Stat_t) error {
	if fs.table.thread != thread {
		fs.table.close()
		dir, err := unix.Open("/proc/"+strconv.Itoa(thread)+"/fd", unix.O_PATH|unix.O_CLOEXEC, 0)
		if err != nil {
			return unix.EBADF
		}
		fs.table = descriptorTable{thread, dir}
	}
	if fd < 0 || unix.Fstatat(fs.table.dir, strconv.Itoa(fd), st, 0) != nil {
		return unix.EBADF
	}
	return nil
}

// Descriptor returns the file that a thread has open.
func (fs *FS) Descriptor(thread, fd int) (Node, error) {
	var st unix.Stat_t
	if err := fs.StatDescriptor(thread, fd, &st); err != nil {
		return nil, err
	}
	link := func() string { return "/proc/" + strconv.Itoa(thread) + "/fd/" + strconv.Itoa(fd) }
	o, known := fs.opened[idOf(&st)]
	if !known && st.Mode&unix.S_IFMT == unix.S_IFDIR {
		return nil, unix.EBADF // it was sent from outside, and must not become a way out
	}
	switch n := o.node.(type) {
	case nil:
		own := isOwn(&st)
		return &hostNode{root: &hostRoot{fs: fs, writable: own, own: own}, kind: st.Mode & unix.S_IFMT, link: link(), seen: new(st)}, nil
	case *inode:
		if n.own != nil && n.own.path == "" && !o.standIn {
			n.own.link = link()
		}
	case *hostNode:
		if !o.standIn {
			return &hostNode{Place: n.Place, root: n.root, kind: n.kind, link: link(), seen: new(st)}, nil
		}
	}
	return o.node, nil
}

// isOwn reports whether a file that we did not open for the program can only be
// the run's own: a pipe, a socket, a terminal, or a file with no name.
func isOwn(st *unix.Stat_t) bool {
	switch st.Mode & unix.S_IFMT {
	case unix.S_IFIFO, unix.S_IFSOCK:
		return true
	case unix.S_IFCHR:
		return unix.Major(st.Rdev) == ptsMajor
	}
	return st.Nlink == 0
}

// Known returns what a real file stands for, or nil.
func (fs *FS) Known(dev, ino uint64) Node { return fs.opened[fileID{dev, ino}].node }

// LinkText returns what a link in /proc says of a node.
func LinkText(n Node) string {
	if h, ok := n.(*hostNode); ok && h.Parent == nil {
		return h.foreignName()
	}
	var st unix.Stat_t
	if n.Stat(&st) == nil && st.Nlink == 0 {
		return Path(n) + " (deleted)"
	}
	return Path(n)
}

// standIn returns a descriptor that stands for n, and can be neither read nor written.
func (fs *FS) standIn(n Node, flags int) (fd int, err error) {
	if isDir(n) {
		return fs.openDir(n, flags, 0)
	}
	path := fs.newName(fs.TokenDir)
	fd, err = unix.Open(path, unix.O_ACCMODE|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return -1, err
	}
	_ = unix.Unlink(path) // what is left goes with its folder
	return fd, fs.give(fd, opened{node: n, standIn: true})
}
