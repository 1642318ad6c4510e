package fusefs

import (
	"sync"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// operations answers the kernel. It uses go-fuse's raw API, which leaves
// the cost of each node to us. The op_ files hold its methods.
type operations struct {
	fuse.RawFileSystem // ENOSYS for the rest
	*Tree

	// With these the kernel opens without asking, which halves the requests
	// for a small file. They hold for a whole mount or not at all.
	noOpen, noOpenDir bool
	noXattrs          bool
	covered           bool // stored files will seldom be looked up, so a listing makes no nodes for them

	mu       sync.Mutex
	listings map[uint64][]string // of the open directories, by handle
	handles  uint64
}

func (o *operations) String() string { return "reprise" }

// status is the one place where an error becomes an errno.
func (o *operations) status(n *node, err error) fuse.Status {
	if err == nil {
		return fuse.OK
	}
	if errno, ok := err.(unix.Errno); ok { //nolint:errorlint // a wrapped one is about the archive, not the program's file
		return fuse.Status(errno)
	}
	o.report(n, err)
	return fuse.EIO
}

// find returns what is at name in dir, with its attributes.
func (o *operations) find(dir *node, name string, attr *fuse.Attr) (at place, err error) {
	if known := o.nodes.child(dir, name); known != nil && known.source.lifetime() == forever {
		at = known.place
	} else {
		at, err = dir.layout.child(dir.place, name)
	}
	if err != nil {
		return at, err
	}
	err = at.source.attr(attr)
	if h, ok := at.source.(*host); ok && err == nil && attr.IsSymlink() {
		at.target, err = readlink(h)
		attr.Size = uint64(len(at.target))
	}
	if attr.Ino == 0 {
		attr.Ino = inodeNumber(dir.ino, name)
	}
	return at, err
}

// enter tells the kernel about a file that find returned into out.
func (o *operations) enter(dir *node, name string, at place, out *fuse.EntryOut) {
	n := o.nodes.enter(dir, name, at, &out.Attr)
	o.present(&out.Attr)
	out.NodeId = n.id
	out.SetEntryTimeout(at.source.lifetime())
	out.SetAttrTimeout(at.source.lifetime())
}

// present adapts attributes to a sandbox.
func (o *operations) present(attr *fuse.Attr) {
	if run := o.opts.Run; run != nil {
		attr.Ino, attr.Owner = o.nodes.small(attr.Ino), fuse.Owner{Uid: run.UID, Gid: run.GID}
	}
}

func (o *operations) Lookup(signalled <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	dir := o.nodes.get(in.NodeId)
	at, err := o.findFor(o.caller(signalled, in, asksServer(dir)), dir, name, &out.Attr)
	if err == nil {
		o.enter(dir, name, at, out)
		return fuse.OK
	}
	if err != unix.ENOENT { //nolint:errorlint // only a bare one
		return o.status(&node{parent: dir, name: name}, err)
	}
	run := o.opts.Run
	if s, ok := dir.source.(*stored); ok && run != nil && s.entry.Partial && at.rule == dir.rule {
		run.Missed(hostfs.Join(o.nodes.path(dir), name))
	}
	// A reload can only take back what is cached below the names in the root.
	if dir.source.lifetime() != forever || run == nil && dir.id == fuse.FUSE_ROOT_ID {
		return fuse.ENOENT
	}
	*out = fuse.EntryOut{} // node 0: a missing name that may be cached
	out.SetEntryTimeout(forever)
	return fuse.OK
}

func (o *operations) Forget(id, lookups uint64) {
	if n := o.nodes.forget(id, lookups); n != nil {
		if s, ok := n.source.(interface{ unload() }); ok {
			s.unload()
		}
	}
}

func (o *operations) GetAttr(_ <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	return o.getAttr(o.nodes.get(in.NodeId), in.Fh(), out)
}

func (o *operations) getAttr(n *node, handle uint64, out *fuse.AttrOut) fuse.Status {
	var err error
	if handle != 0 && n.kind == unix.S_IFREG {
		err = fstat(int(handle), &out.Attr)
	} else {
		err = n.source.attr(&out.Attr)
	}
	out.Ino = n.ino
	o.present(&out.Attr)
	out.SetTimeout(n.source.lifetime())
	return o.status(n, err)
}

func (o *operations) Readlink(_ <-chan struct{}, in *fuse.InHeader) ([]byte, fuse.Status) {
	n := o.nodes.get(in.NodeId)
	if n.target != "" {
		return []byte(n.target), fuse.OK
	}
	target, err := readlink(n.source)
	return []byte(target), o.status(n, err)
}

// Access is asked only where the kernel does not check modes itself: on a
// mount for its owner alone, who can read the whole archive anyway.
func (o *operations) Access(_ <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	n := o.nodes.get(in.NodeId)
	h, isHost := n.source.(*host)
	if in.Mask&unix.W_OK != 0 && (!isHost || !h.root.writable) {
		return fuse.EROFS
	}
	if isHost {
		return o.status(n, h.with(func(fd int) error { return unix.Access(hostfs.FDPath(fd), in.Mask) }))
	}
	var attr fuse.Attr
	err := n.source.attr(&attr)
	if in.Mask&unix.X_OK != 0 && !attr.IsDir() && attr.Mode&0o111 == 0 {
		err = unix.EACCES
	}
	return o.status(n, err)
}

// StatFs describes the disk behind a path, which is mostly the archive's.
func (o *operations) StatFs(_ <-chan struct{}, in *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	var st syscall.Statfs_t
	if h, ok := o.nodes.get(in.NodeId).source.(*host); ok {
		_ = h.with(func(fd int) error { return syscall.Fstatfs(fd, &st) }) // df shows zeros
	} else {
		_ = syscall.Statfs(o.archive.Dir(), &st) // it may not exist yet
	}
	out.FromStatfsT(&st)
	out.NameLen, out.Bsize = max(out.NameLen, 255), max(out.Bsize, 512)
	return fuse.OK
}
