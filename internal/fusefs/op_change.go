package fusefs

import (
	"cmp"
	"os"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/mountmap"
)

// writable returns the host file behind n, if its rule lets it be changed.
func writable(n *node) (*host, error) {
	if h, ok := n.source.(*host); ok && h.root.writable {
		return h, nil
	}
	return nil, unix.EROFS
}

// writableName returns the host directory behind dir, if name in it may be changed.
func writableName(dir *node, name string) (*host, error) {
	h, err := writable(dir)
	if err != nil {
		return nil, err
	}
	return h, dir.layout.governs(dir.place, name)
}

// governs returns nil if name falls under the same rule as dir.
func (l *layout) governs(dir place, name string) error {
	if dir.ruled == "" {
		return nil
	}
	switch match, _ := l.rules.Resolve(hostfs.Join(dir.ruled, name)); {
	case match.Rule == dir.rule:
		return nil
	case match.Rule == nil, match.Rule.Kind == mountmap.Deny, match.Rule.Kind == mountmap.Hide:
		return unix.EACCES
	default:
		return unix.EBUSY // like a mount point
	}
}

// safeMode keeps a sandbox from leaving a setuid program on the host.
func (o *operations) safeMode(mode uint32) uint32 {
	if o.opts.Run != nil && mode&unix.S_IFMT != unix.S_IFDIR {
		mode &^= unix.S_ISUID | unix.S_ISGID
	}
	return mode & 0o7777
}

// create makes name with a call on its directory, and enters the result. mode
// is 0 where the call takes none.
func (o *operations) create(in *fuse.InHeader, name string, mode uint32, out *fuse.EntryOut, call func(dirfd int) error) fuse.Status {
	dir := o.nodes.get(in.NodeId)
	h, err := writableName(dir, name)
	if err == nil {
		err = h.with(call)
	}
	if err != nil {
		return o.status(dir, err)
	}
	at, err := o.find(dir, name, &out.Attr)
	if err != nil {
		return o.status(dir, err)
	}
	// The caller's umask is in mode already, and the daemon's must not count as well.
	if missing := mode & 0o777 &^ out.Mode; missing != 0 {
		out.Mode |= missing
		_ = at.source.(*host).with(func(fd int) error { return unix.Chmod(hostfs.FDPath(fd), out.Mode&0o7777) }) // some file systems have no modes
	}
	o.enter(dir, name, at, out)
	return fuse.OK
}

func (o *operations) Create(_ <-chan struct{}, in *fuse.CreateIn, name string, out *fuse.CreateOut) fuse.Status {
	fd := -1
	status := o.create(&in.InHeader, name, in.Mode, &out.EntryOut, func(dirfd int) (err error) {
		fd, err = unix.Openat(dirfd, name, hostFlags(int(in.Flags))|unix.O_CREAT|unix.O_NOFOLLOW, o.safeMode(in.Mode))
		return err
	})
	out.Fh = uint64(fd)
	if !status.Ok() && fd >= 0 {
		unix.Close(fd)
	}
	return status
}

func (o *operations) Tmpfile(_ <-chan struct{}, in *fuse.CreateIn, out *fuse.CreateOut) fuse.Status {
	const name = "/" // which no entry can have
	dir := o.nodes.get(in.NodeId)
	h, err := writable(dir)
	if err != nil {
		return o.status(dir, err)
	}
	file := &host{root: h.root, parent: h, name: name}
	err = h.with(func(dirfd int) error {
		fd, err := unix.Openat(dirfd, ".", hostFlags(int(in.Flags))&^unix.O_CREAT|unix.O_TMPFILE, o.safeMode(in.Mode))
		if err != nil {
			return err
		}
		file.orphan = os.NewFile(uintptr(fd), name)
		fd, err = file.locate()
		out.Fh = uint64(fd)
		return cmp.Or(err, fstat(fd, &out.Attr))
	})
	if err == nil {
		out.Nlink = 1 // the kernel takes this one away itself
		o.enter(dir, name, place{source: file, rule: dir.rule}, &out.EntryOut)
		o.nodes.detach(dir, name)
	}
	return o.status(dir, err)
}

func (o *operations) Mkdir(_ <-chan struct{}, in *fuse.MkdirIn, name string, out *fuse.EntryOut) fuse.Status {
	return o.create(&in.InHeader, name, in.Mode, out, func(dirfd int) error { return unix.Mkdirat(dirfd, name, in.Mode) })
}

func (o *operations) Mknod(_ <-chan struct{}, in *fuse.MknodIn, name string, out *fuse.EntryOut) fuse.Status {
	kind := in.Mode & unix.S_IFMT
	if kind == unix.S_IFCHR || kind == unix.S_IFBLK {
		return fuse.EPERM
	}
	return o.create(&in.InHeader, name, in.Mode, out, func(dirfd int) error { return unix.Mknodat(dirfd, name, kind|o.safeMode(in.Mode), 0) })
}

func (o *operations) Symlink(_ <-chan struct{}, in *fuse.InHeader, target, name string, out *fuse.EntryOut) fuse.Status {
	return o.create(in, name, 0, out, func(dirfd int) error { return unix.Symlinkat(target, dirfd, name) })
}

func (o *operations) Link(_ <-chan struct{}, in *fuse.LinkIn, name string, out *fuse.EntryOut) fuse.Status {
	old := o.nodes.get(in.Oldnodeid)
	if old.rule != o.nodes.get(in.NodeId).rule {
		return fuse.EXDEV // or a read-only file would gain a writable name
	}
	return o.create(&in.InHeader, name, 0, out, func(dirfd int) error {
		return old.source.(*host).with(func(fd int) error {
			return unix.Linkat(unix.AT_FDCWD, hostfs.FDPath(fd), dirfd, name, unix.AT_SYMLINK_FOLLOW)
		})
	})
}

func (o *operations) Unlink(_ <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return o.remove(o.nodes.get(in.NodeId), name, 0)
}

func (o *operations) Rmdir(_ <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return o.remove(o.nodes.get(in.NodeId), name, unix.AT_REMOVEDIR)
}

func (o *operations) remove(dir *node, name string, flags int) fuse.Status {
	h, err := writableName(dir, name)
	if err != nil {
		return o.status(dir, err)
	}
	return o.status(dir, h.with(func(dirfd int) error {
		return o.unname(h.root, o.nodes.child(dir, name), func() error {
			err := unix.Unlinkat(dirfd, name, flags)
			if err == nil {
				o.nodes.detach(dir, name)
			}
			return err
		})
	}))
}

// unname runs a call that changes names, while no other request follows them.
// If victim loses its name by that, it stays within reach of those who have it open.
func (o *operations) unname(root *hostRoot, victim *node, call func() error) error {
	var lost *host
	fd := -1
	if victim != nil {
		if lost, _ = victim.source.(*host); lost != nil {
			fd, _ = lost.locate() // if it is gone already, there is nothing to keep
		}
	}
	root.mu.Lock()
	defer root.mu.Unlock()
	err := call()
	if fd >= 0 && err == nil {
		lost.orphan = os.NewFile(uintptr(fd), lost.name)
	} else if fd >= 0 {
		unix.Close(fd)
	}
	return err
}

func (o *operations) Rename(_ <-chan struct{}, in *fuse.RenameIn, from, to string) fuse.Status {
	fromDir, toDir := o.nodes.get(in.NodeId), o.nodes.get(in.Newdir)
	source, err := writableName(fromDir, from)
	if err != nil {
		return o.status(fromDir, err)
	}
	target, err := writableName(toDir, to)
	if err != nil {
		return o.status(toDir, err)
	}
	swap := in.Flags&unix.RENAME_EXCHANGE != 0
	// A directory would take what a rule hides out from under the rule. mv copies instead.
	if source.root != target.root || o.carriesRules(fromDir, from, toDir, to) || swap && o.carriesRules(toDir, to, fromDir, from) {
		return fuse.EXDEV
	}
	victim := o.nodes.child(toDir, to)
	if swap {
		victim = nil
	}
	return o.status(fromDir, source.with(func(fromFD int) error {
		return target.with(func(toFD int) error {
			return o.unname(source.root, victim, func() error {
				if err := unix.Renameat2(fromFD, from, toFD, to, uint(in.Flags)); err != nil {
					return err
				}
				moved, replaced := o.nodes.move(fromDir, from, toDir, to, swap)
				moved.follow(target, to)
				if swap {
					replaced.follow(source, from)
				}
				return nil
			})
		})
	}))
}

// carriesRules reports whether a directory would move into or out of the reach of rules.
func (o *operations) carriesRules(fromDir *node, from string, toDir *node, to string) bool {
	n := o.nodes.child(fromDir, from)
	return (n == nil || n.kind == unix.S_IFDIR) &&
		(fromDir.ruled != "" && fromDir.layout.rules.Below(hostfs.Join(fromDir.ruled, from)) ||
			toDir.ruled != "" && toDir.layout.rules.Below(hostfs.Join(toDir.ruled, to)))
}

// follow tells the host file behind n its new name. The caller holds its root's lock.
func (n *node) follow(dir *host, name string) {
	if n == nil {
		return
	}
	if h, ok := n.source.(*host); ok {
		h.parent, h.name = dir, name
	}
}

func (o *operations) SetAttr(_ <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	n := o.nodes.get(in.NodeId)
	handle, _ := in.GetFh()
	h, err := writable(n)
	if err == nil {
		err = h.with(func(fd int) error { return o.setAttr(fd, handle, n.kind, in) })
	}
	if err != nil {
		return o.status(n, err)
	}
	return o.getAttr(n, handle, out)
}

func (o *operations) setAttr(fd int, handle uint64, kind uint32, in *fuse.SetAttrIn) (err error) {
	uid, hasUID := in.GetUID()
	gid, hasGID := in.GetGID()
	// A sandbox has only one user, whose number means another on the host.
	if (hasUID || hasGID) && o.opts.Run == nil {
		err = unix.Fchownat(fd, "", int(int32(uid)), int(int32(gid)), unix.AT_EMPTY_PATH)
	}
	if mode, ok := in.GetMode(); ok && err == nil {
		err = unix.Chmod(hostfs.FDPath(fd), o.safeMode(kind|mode))
	}
	if size, ok := in.GetSize(); ok && err == nil {
		if handle != 0 {
			err = unix.Ftruncate(int(handle), int64(size))
		} else {
			err = unix.Truncate(hostfs.FDPath(fd), int64(size))
		}
	}
	if in.Valid&(fuse.FATTR_ATIME|fuse.FATTR_MTIME) != 0 && err == nil {
		times := []unix.Timespec{
			timeToSet(in.Valid, fuse.FATTR_ATIME, fuse.FATTR_ATIME_NOW, in.Atime, in.Atimensec),
			timeToSet(in.Valid, fuse.FATTR_MTIME, fuse.FATTR_MTIME_NOW, in.Mtime, in.Mtimensec),
		}
		err = unix.UtimesNanoAt(unix.AT_FDCWD, hostfs.FDPath(fd), times, 0)
	}
	return err
}

func timeToSet(valid, given, now uint32, sec uint64, nsec uint32) unix.Timespec {
	switch {
	case valid&given == 0:
		return unix.Timespec{Nsec: unix.UTIME_OMIT}
	case valid&now != 0:
		return unix.Timespec{Nsec: unix.UTIME_NOW}
	default:
		return unix.Timespec{Sec: int64(sec), Nsec: int64(nsec)}
	}
}
