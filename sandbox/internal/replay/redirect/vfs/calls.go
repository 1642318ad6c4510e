package vfs

import (
	"golang.org/x/sys/unix"
)

// This file has the checks that the kernel makes before it asks a file system,
// in the kernel's order, so that a program gets the errno that it would natively.

// Open opens or creates a file, and returns a real descriptor for the program.
func (fs *FS) Open(c Caller, q Query, flags int, mode uint32) (fd int, err error) {
	if flags&unix.O_PATH != 0 {
		flags &= unix.O_PATH | unix.O_DIRECTORY | unix.O_NOFOLLOW
	}
	creating, exclusive := flags&unix.O_CREAT != 0, flags&(unix.O_CREAT|unix.O_EXCL) == unix.O_CREAT|unix.O_EXCL
	if creating && flags&unix.O_DIRECTORY != 0 {
		return -1, unix.EINVAL
	}
	q.Follow, q.Creating = flags&unix.O_NOFOLLOW == 0 && !exclusive, creating
	found, err := fs.Find(c, q)
	switch {
	case err != nil:
		return -1, err
	case found.Node == nil && creating:
		return found.Dir.Create(found.Name, flags, masked(c, found.Dir, mode&0o7777))
	case found.Node == nil:
		return -1, unix.ENOENT
	case exclusive:
		return -1, unix.EEXIST
	case flags&unix.O_DIRECTORY != 0 && !isDir(found.Node):
		return -1, unix.ENOTDIR
	case flags&unix.O_TMPFILE == unix.O_TMPFILE && flags&unix.O_ACCMODE == unix.O_RDONLY:
		return -1, unix.EINVAL
	case flags&unix.O_TMPFILE == unix.O_TMPFILE:
		return found.Node.Create("", flags, masked(c, found.Node, mode&0o7777))
	}
	// This is how lock files are opened, and a lock on a shared copy would hold up other runs.
	if file, ok := found.Node.(*inode); ok && creating {
		file.private = true
	}
	return fs.openNode(c, found.Node, flags)
}

func (fs *FS) openNode(c Caller, n Node, flags int) (int, error) {
	if flags&unix.O_PATH != 0 {
		return fs.standIn(n, flags)
	}
	rights := [...]uint32{unix.R_OK, unix.W_OK, unix.R_OK | unix.W_OK, unix.R_OK | unix.W_OK}[flags&unix.O_ACCMODE]
	if flags&unix.O_TRUNC != 0 {
		rights |= unix.W_OK
	}
	switch {
	case n.Kind() == unix.S_IFLNK:
		return -1, unix.ELOOP
	case isDir(n) && (rights&unix.W_OK != 0 || flags&unix.O_CREAT != 0):
		return -1, unix.EISDIR
	}
	if err := n.Permits(rights); err != nil {
		return -1, err
	}
	switch n.Kind() {
	case unix.S_IFDIR:
		return fs.standIn(n, flags)
	case unix.S_IFSOCK:
		return -1, unix.ENXIO
	}
	return n.Open(c, realFlags(flags))
}

// realFlags are those with which the real file is opened.
func realFlags(flags int) int {
	const kept = unix.O_ACCMODE | unix.O_TRUNC | unix.O_APPEND | unix.O_NONBLOCK | unix.O_SYNC | unix.O_DIRECT
	return flags&kept | unix.O_CLOEXEC | unix.O_NOCTTY
}

// masked returns the mode of a new file. A default ACL takes the place of the umask.
func masked(c Caller, dir Node, mode uint32) uint32 {
	if d, ok := dir.(*inode); ok && d.dir.defaultMode != nil {
		return mode &^ (0o777 &^ *d.dir.defaultMode)
	}
	return mode &^ c.Umask()
}

// findNew finds a name that has to be free.
func (fs *FS) findNew(c Caller, q Query, forDir bool) (Found, error) {
	q.Follow, q.ForName = false, true
	found, err := fs.Find(c, q)
	switch {
	case err != nil:
		return found, err
	case found.Node != nil:
		return found, unix.EEXIST
	case found.Slash && !forDir:
		return found, unix.ENOENT
	}
	return found, nil
}

// Make is mkdir, mknod and symlink.
func (fs *FS) Make(c Caller, q Query, mode uint32, target string) error {
	kind := mode & unix.S_IFMT
	found, err := fs.findNew(c, q, kind == unix.S_IFDIR)
	if kind != unix.S_IFLNK {
		mode = masked(c, found.Dir, mode)
	}
	switch {
	case err != nil:
		return err
	case kind == unix.S_IFCHR, kind == unix.S_IFBLK:
		return unix.EPERM
	case kind != unix.S_IFREG:
		return found.Dir.Make(found.Name, mode, target)
	}
	fd, err := found.Dir.Create(found.Name, unix.O_WRONLY, mode&0o7777)
	if err == nil {
		unix.Close(fd)
	}
	return err
}

// Link gives a file a further name.
func (fs *FS) Link(c Caller, to Node, q Query) error {
	found, err := fs.findNew(c, q, false)
	if err != nil {
		return err
	}
	return found.Dir.Link(found.Name, to)
}

// Unlink removes the name of what is no directory.
func (fs *FS) Unlink(c Caller, q Query) error {
	q.ForName = true
	found, err := fs.Find(c, q)
	switch {
	case err != nil:
		return err
	case found.Node == nil:
		return unix.ENOENT
	case !found.named(), found.Slash && isDir(found.Node):
		return unix.EISDIR
	case found.Slash:
		return unix.ENOTDIR
	case isDir(found.Node):
		return orElse(found.Dir.Permits(unix.W_OK), unix.EISDIR)
	}
	return found.Dir.Remove(found.Name, found.Node)
}

// Rmdir removes an empty directory.
func (fs *FS) Rmdir(c Caller, q Query) error {
	q.ForName = true
	found, err := fs.Find(c, q)
	switch {
	case err != nil:
		return err
	case found.Name == "":
		return unix.EBUSY
	case found.Name == ".":
		return unix.EINVAL
	case found.Name == "..":
		return unix.ENOTEMPTY
	case found.Node == nil:
		return unix.ENOENT
	case !isDir(found.Node):
		return orElse(found.Dir.Permits(unix.W_OK), unix.ENOTDIR)
	}
	return found.Dir.Remove(found.Name, found.Node)
}

// Rename takes the flags of renameat2.
func (fs *FS) Rename(c Caller, old, next Query, flags uint) error {
	if flags != 0 && flags != unix.RENAME_NOREPLACE && flags != unix.RENAME_EXCHANGE {
		return unix.EINVAL
	}
	old.ForName, next.ForName = true, true
	from, err := fs.Find(c, old)
	if err != nil {
		return err
	}
	to, err := fs.Find(c, next)
	if err != nil {
		return err
	}
	if err := checkRename(from, to, flags); err != nil || from.Node == to.Node {
		return err
	}
	return from.Dir.Rename(from, to, flags)
}

func checkRename(from, to Found, flags uint) error {
	swap := flags == unix.RENAME_EXCHANGE
	switch {
	case !from.named(), !to.named() && flags != unix.RENAME_NOREPLACE:
		return unix.EBUSY
	case !to.named():
		return unix.EEXIST
	case from.Node == nil, swap && to.Node == nil:
		return unix.ENOENT
	case flags == unix.RENAME_NOREPLACE && to.Node != nil:
		return unix.EEXIST
	case swap && to.Slash && !isDir(to.Node), !isDir(from.Node) && (from.Slash || to.Slash && !swap):
		return unix.ENOTDIR
	case within(to.Dir, from.Node), swap && within(from.Dir, to.Node):
		return unix.EINVAL
	case within(from.Dir, to.Node):
		return unix.ENOTEMPTY
	}
	return nil
}

// within reports whether dir is top or lies below it.
func within(dir, top Node) bool {
	for ; dir != nil; dir, _ = dir.Where() {
		if dir == top {
			return true
		}
	}
	return false
}

func orElse(err error, errno unix.Errno) error {
	if err != nil {
		return err
	}
	return errno
}
