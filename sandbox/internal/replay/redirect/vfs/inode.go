package vfs

import (
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
)

// inode is a file of the package, or one that the program has made.
type inode struct {
	Place
	fs    *FS
	lower *fusefs.Item // nil for what the program has made

	ino                 uint64
	mode, nlink         uint32
	uid, gid            uint32
	size, blocks        int64 // of the lower file
	atime, mtime, ctime unix.Timespec
	xattrs              []repo.Xattr
	changed             bool // it may differ from the lower file
	private             bool // it is not to be shared with other runs
	readOnly            bool // it lies within a folder of the host
	linkable            bool // it has no name yet, and may be given one

	busy   chan struct{} // closed when the slow work on its bytes is done
	dir    *directory
	target string
	own    *realFile // takes the place of the lower file's bytes and times
}

var _ Node = (*inode)(nil)

// Device is st_dev of the package's files. The kernel gives no device this number.
var Device = unix.Mkdev(0, 0xfff00)

func (fs *FS) lowerInode(item fusefs.Item, attr *fuse.Attr) *inode {
	if known := fs.linked[item.ID()]; known != nil {
		return known
	}
	mtime := unix.Timespec{Sec: int64(attr.Mtime), Nsec: int64(attr.Mtimensec)}
	n := &inode{fs: fs, lower: &item, ino: fs.NewIno(), mode: attr.Mode, nlink: attr.Nlink, uid: fs.UID, gid: fs.GID,
		size: int64(attr.Size), blocks: int64(attr.Blocks), atime: mtime, mtime: mtime, ctime: mtime, xattrs: item.Xattrs()}
	if fs.UID == 0 && item.Entry() != nil { // root may become the user who owns it
		n.uid, n.gid = attr.Uid, attr.Gid
	}
	if isDir(n) {
		n.dir = &directory{}
	} else if n.nlink > 1 {
		fs.linked[item.ID()] = n
	}
	return n
}

func (fs *FS) newInode(mode uint32) *inode {
	t := now()
	n := &inode{fs: fs, ino: fs.NewIno(), mode: mode, uid: fs.Acting.UID, gid: fs.Acting.GID, atime: t, mtime: t, ctime: t, changed: true}
	if isDir(n) {
		n.dir, n.nlink, n.size, n.blocks = &directory{}, 1, 4096, 8
	}
	return n
}

func (n *inode) path() string { return Path(n) }

func (n *inode) Kind() uint32 { return n.mode & unix.S_IFMT }

func (n *inode) Stat(st *unix.Stat_t) error {
	*st = unix.Stat_t{Dev: Device, Ino: n.ino, Mode: n.mode, Uid: n.uid, Gid: n.gid,
		Size: n.size, Blksize: 4096, Blocks: n.blocks, Atim: n.atime, Mtim: n.mtime, Ctim: n.ctime}
	setNlink(&st.Nlink, n.nlink)
	if n.own == nil || n.Kind() != unix.S_IFREG {
		return nil
	}
	var bytes unix.Stat_t
	if err := n.own.stat(&bytes); err != nil {
		return err
	}
	st.Size, st.Blocks, st.Atim, st.Mtim = bytes.Size, bytes.Blocks, bytes.Atim, bytes.Mtim
	if n.changed && bytes.Ctim.Nano() > st.Ctim.Nano() {
		st.Ctim = bytes.Ctim
	}
	return nil
}

// setNlink is for a field whose width depends on the architecture.
func setNlink[N uint32 | uint64](field *N, n uint32) { *field = N(n) }

func (n *inode) StatFS(st *unix.Statfs_t) error { return unix.Statfs(n.fs.Dir, st) }

// Permits goes by the owner's bits for the recorded user, since those say what that user could do.
func (n *inode) Permits(mode uint32) error {
	who, rights := n.fs.Acting, n.mode&7
	switch {
	case mode&unix.W_OK != 0 && n.readOnly:
		return unix.EROFS
	case who.UID == 0 && !n.withheld() && (isDir(n) || n.mode&0o111 != 0):
		rights = unix.R_OK | unix.W_OK | unix.X_OK
	case who.UID == 0 && !n.withheld():
		rights = unix.R_OK | unix.W_OK
	case who.UID == n.uid || who.UID == n.fs.UID:
		rights = n.mode >> 6 & 7
	case who.isIn(n.gid):
		rights = n.mode >> 3 & 7
	}
	if mode&^rights != 0 {
		return unix.EACCES
	}
	return nil
}

// withheld reports whether the file was left out of the package on purpose.
func (n *inode) withheld() bool {
	return n.lower != nil && n.own == nil && n.lower.Entry() != nil && n.lower.Entry().Withheld
}

func (n *inode) Target(Caller) (string, error) {
	if n.Kind() != unix.S_IFLNK {
		return "", unix.EINVAL
	}
	if n.lower == nil {
		return n.target, nil
	}
	target, err := n.lower.Target()
	return target, n.fs.errno(n.path, err)
}

// touch notes a change of the metadata.
func (n *inode) touch() { n.ctime, n.changed = now(), true }

func (n *inode) Chmod(mode uint32) error {
	if n.Kind() == unix.S_IFLNK {
		return unix.EOPNOTSUPP
	}
	n.mode = n.Kind() | mode&0o7777
	n.touch()
	return nil
}

func (n *inode) Chown(uid, gid int) error {
	newUID, newGID := n.uid, n.gid
	if uid >= 0 {
		newUID = uint32(uid)
	}
	if gid >= 0 {
		newGID = uint32(gid)
	}
	who := n.fs.Acting
	if who.UID != 0 && (newUID != n.uid || newGID != n.gid && !who.isIn(newGID)) {
		return unix.EPERM
	}
	if !isDir(n) {
		n.mode &^= unix.S_ISUID
	}
	if !isDir(n) && n.mode&unix.S_IXGRP != 0 {
		n.mode &^= unix.S_ISGID
	}
	n.uid, n.gid = newUID, newGID
	n.touch()
	return nil
}

func (n *inode) SetTimes(atime, mtime unix.Timespec) error {
	n.touch()
	if n.own != nil && n.Kind() == unix.S_IFREG {
		return n.own.with(func(path string) error { return unix.UtimesNano(path, []unix.Timespec{atime, mtime}) })
	}
	set := func(field *unix.Timespec, to unix.Timespec) {
		switch to.Nsec {
		case unix.UTIME_OMIT:
		case unix.UTIME_NOW:
			*field = n.ctime
		default:
			*field = to
		}
	}
	set(&n.atime, atime)
	set(&n.mtime, mtime)
	return nil
}
