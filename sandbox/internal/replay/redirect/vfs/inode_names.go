package vfs

import (
	"golang.org/x/sys/unix"
)

func (n *inode) mayChange(name string) error {
	switch {
	case n.nlink == 0:
		return unix.ENOENT
	case n.dir.mounts[name] != nil:
		return unix.EBUSY
	}
	return n.Permits(unix.W_OK | unix.X_OK)
}

// put makes name stand for child, or for nothing.
func (n *inode) put(name string, child *inode) {
	n.dir.changes++
	if child == nil && n.lower == nil {
		delete(n.dir.entries, name) // there is nothing below to hide
	} else {
		n.set(name, entry{node: child, changed: n.dir.changes})
	}
	n.touch()
	n.mtime = n.ctime
	if child != nil {
		child.MoveTo(n, name)
		child.ctime = n.ctime
	}
}

// countSubdir keeps the link count of a directory right, unless its file system did not either.
func (n *inode) countSubdir(child *inode, change int32) {
	if child != nil && isDir(child) && int32(n.nlink)+min(change, 0) >= 2 {
		n.nlink = uint32(int32(n.nlink) + change)
	}
}

func (n *inode) newChild(mode uint32) *inode {
	child := n.fs.newInode(mode)
	if n.mode&unix.S_ISGID != 0 {
		child.gid = n.gid
	}
	return child
}

func (n *inode) add(name string, child *inode) {
	n.put(name, child)
	n.countSubdir(child, 1)
	child.nlink++
}

// unname is for an inode that has just lost a name.
func (n *inode) unname() {
	n.ctime = now()
	n.nlink--
	if isDir(n) {
		n.nlink = 0
		n.dir.release()
	}
	if n.nlink == 0 && n.own != nil {
		n.own.remove()
	}
}

func (n *inode) Create(name string, flags int, mode uint32) (fd int, err error) {
	if err := n.mayChange(name); err != nil {
		return -1, err
	}
	child := n.newChild(unix.S_IFREG | mode)
	if name == "" {
		child.MoveTo(n, "#")
		child.linkable = flags&unix.O_EXCL == 0
		child.own, fd, err = n.fs.newUnnamedFile(realFlags(flags))
	} else {
		child.own, fd, err = n.fs.newRealFile(realFlags(flags))
	}
	if err != nil {
		return -1, err
	}
	n.fs.sweepIfDue()
	n.fs.opened[child.own.id] = opened{node: child}
	if name != "" {
		n.add(name, child)
	}
	return fd, nil
}

func (n *inode) Make(name string, mode uint32, target string) error {
	if err := n.mayChange(name); err != nil {
		return err
	}
	child := n.newChild(mode)
	if isDir(child) {
		child.mode |= n.mode & unix.S_ISGID
		child.dir.defaultMode = n.dir.defaultMode
	} else {
		child.target, child.size = target, int64(len(target))
	}
	n.add(name, child)
	return nil
}

func (n *inode) Link(name string, to Node) error {
	file, ok := to.(*inode)
	if !ok {
		return unix.EXDEV
	}
	switch err := n.mayChange(name); {
	case err != nil:
		return err
	case isDir(file):
		return unix.EPERM
	case file.nlink == 0 && !file.linkable:
		return unix.ENOENT
	case file.nlink == 0:
		if err := file.own.relink(n.fs.newName(n.fs.Dir)); err != nil {
			return err
		}
		file.linkable = false
	}
	place := file.Place
	n.add(name, file)
	if file.nlink > 1 {
		file.Place = place // its descriptors were opened by the old name
	}
	return nil
}

func (n *inode) Remove(name string, victim Node) error {
	if err := n.mayChange(name); err != nil {
		return err
	}
	child := victim.(*inode) // or it would be a mount
	if err := child.mayBeRemoved(); err != nil {
		return err
	}
	n.put(name, nil)
	n.countSubdir(child, -1)
	child.unname()
	return nil
}

func (n *inode) mayBeRemoved() error {
	if !isDir(n) {
		return nil
	}
	empty, err := n.isEmpty()
	if err == nil && !empty {
		return unix.ENOTEMPTY
	}
	return err
}

func (n *inode) Rename(from, to Found, flags uint) error {
	target, ok := to.Dir.(*inode)
	if !ok {
		return unix.EXDEV
	}
	if err := n.mayChange(from.Name); err != nil {
		return err
	}
	if err := target.mayChange(to.Name); err != nil {
		return err
	}
	moved := from.Node.(*inode) // or it would be a mount
	other, _ := to.Node.(*inode)
	swap := flags == unix.RENAME_EXCHANGE
	if err := moved.mayMove(other, n != target, swap); err != nil {
		return err
	}
	n.countSubdir(moved, -1)
	target.countSubdir(other, -1)
	target.countSubdir(moved, 1)
	target.put(to.Name, moved)
	if swap {
		n.put(from.Name, other)
		n.countSubdir(other, 1)
		return nil
	}
	n.put(from.Name, nil)
	if other != nil {
		other.unname()
	}
	return nil
}

// mayMove checks a rename, perhaps to another directory. other has the new name unless it is nil.
func (n *inode) mayMove(other *inode, away, swap bool) error {
	switch {
	case swap || other == nil:
	case isDir(n) && !isDir(other):
		return unix.ENOTDIR
	case !isDir(n) && isDir(other):
		return unix.EISDIR
	}
	// A directory's ".." changes with its parent.
	if isDir(n) && away && n.Permits(unix.W_OK) != nil {
		return unix.EACCES
	}
	switch {
	case other == nil:
		return nil
	case !swap:
		return other.mayBeRemoved()
	case isDir(other) && away:
		return other.Permits(unix.W_OK)
	}
	return nil
}
