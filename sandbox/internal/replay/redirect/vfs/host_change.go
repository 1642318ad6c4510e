package vfs

import (
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

func (n *hostNode) mayChange(name string) error {
	switch {
	case !n.root.writable:
		return unix.EROFS
	case n.rules != nil:
		return n.rules.Governs(name)
	}
	return nil
}

// MayChange returns why name in a directory of the host must not be made, if there is a reason.
func MayChange(dir Node, name string) error {
	if h, ok := dir.(*hostNode); ok {
		return h.mayChange(name)
	}
	return nil
}

func (n *hostNode) change(name string, call func(dirfd int) error) error {
	if err := n.mayChange(name); err != nil {
		return err
	}
	return n.with(call)
}

// safeMode keeps a sandbox from leaving a setuid program on the host.
func safeMode(kind, mode uint32) uint32 {
	if kind != unix.S_IFDIR {
		mode &^= unix.S_ISUID | unix.S_ISGID
	}
	return mode & 0o7777
}

func (n *hostNode) Create(name string, flags int, mode uint32) (fd int, err error) {
	if name == "" {
		return -1, orElse(n.mayChange("."), unix.EOPNOTSUPP)
	}
	mode = safeMode(unix.S_IFREG, mode)
	err = n.change(name, func(dirfd int) (err error) {
		fd, err = unix.Openat(dirfd, name, realFlags(flags)|unix.O_CREAT|unix.O_EXCL, mode)
		return err
	})
	if err != nil {
		return -1, err
	}
	_ = unix.Fchmod(fd, mode) // our own umask must not count; some file systems have no modes
	child := &hostNode{root: n.root, kind: unix.S_IFREG}
	n.adopt(name, child)
	return fd, n.root.fs.StandsFor(fd, child)
}

func (n *hostNode) Make(name string, mode uint32, target string) error {
	kind := mode & unix.S_IFMT
	err := n.change(name, func(dirfd int) error {
		switch kind {
		case unix.S_IFDIR:
			return unix.Mkdirat(dirfd, name, mode&0o7777)
		case unix.S_IFLNK:
			return unix.Symlinkat(target, dirfd, name)
		}
		return unix.Mknodat(dirfd, name, kind|safeMode(kind, mode), 0)
	})
	if err != nil || kind == unix.S_IFLNK {
		return err
	}
	var st unix.Stat_t
	if child, err := n.Lookup(nil, name); err == nil && child.Stat(&st) == nil && mode&0o777&^st.Mode != 0 {
		_ = child.Chmod(st.Mode | mode&0o777) // as in Create
	}
	return nil
}

func (n *hostNode) Link(name string, to Node) error {
	file, ok := to.(*hostNode)
	if !ok || file.root != n.root {
		return unix.EXDEV
	}
	return n.change(name, func(dirfd int) error {
		return file.with(func(fd int) error {
			return unix.Linkat(unix.AT_FDCWD, hostfs.FDPath(fd), dirfd, name, unix.AT_SYMLINK_FOLLOW)
		})
	})
}

func (n *hostNode) Remove(name string, victim Node) error {
	flags := 0
	if isDir(victim) {
		flags = unix.AT_REMOVEDIR
	}
	err := n.change(name, func(dirfd int) error { return unix.Unlinkat(dirfd, name, flags) })
	if err == nil {
		delete(n.children, name)
		markRemoved(victim)
	}
	return err
}

func markRemoved(n Node) {
	if h, ok := n.(*hostNode); ok {
		h.removed = true
	}
}

func (n *hostNode) Rename(from, to Found, flags uint) error {
	target, ok := to.Dir.(*hostNode)
	if !ok || target.root != n.root {
		return unix.EXDEV
	}
	// A directory would take what a rule hides out from under the rule. mv copies instead.
	carriesRules := n.rules != nil && n.rules.RuledAt(from.Name) || target.rules != nil && target.rules.RuledAt(to.Name)
	if carriesRules && (isDir(from.Node) || to.Node != nil && isDir(to.Node)) {
		return unix.EXDEV
	}
	err := n.change(from.Name, func(fromFD int) error {
		return target.change(to.Name, func(toFD int) error { return unix.Renameat2(fromFD, from.Name, toFD, to.Name, flags) })
	})
	if err != nil {
		return err
	}
	delete(n.children, from.Name)
	target.adopt(to.Name, from.Node.(Mountable))
	if flags == unix.RENAME_EXCHANGE {
		n.adopt(from.Name, to.Node.(Mountable))
	} else {
		markRemoved(to.Node)
	}
	return nil
}

// alter makes a call that changes the file itself.
func (n *hostNode) alter(call func(path string) error) error {
	if !n.root.writable {
		return unix.EROFS
	}
	return n.withPath(call)
}

func (n *hostNode) Chmod(mode uint32) error {
	return n.alter(func(path string) error { return unix.Chmod(path, safeMode(n.kind, mode)) })
}

// Chown changes nothing: the only owner that the program can name is the one that its files have.
func (n *hostNode) Chown(uid, gid int) error {
	who := n.root.fs.Acting
	switch {
	case !n.root.writable:
		return unix.EROFS
	case who.UID != 0 && (uid >= 0 && uint32(uid) != who.UID || gid >= 0 && !who.isIn(uint32(gid))):
		return unix.EPERM
	}
	return nil
}

func (n *hostNode) SetTimes(atime, mtime unix.Timespec) error {
	times := []unix.Timespec{atime, mtime}
	if parent, ok := n.Parent.(*hostNode); ok && n.kind == unix.S_IFLNK {
		return parent.change(n.Name, func(dirfd int) error { return unix.UtimesNanoAt(dirfd, n.Name, times, unix.AT_SYMLINK_NOFOLLOW) })
	}
	return n.alter(func(path string) error { return unix.UtimesNano(path, times) })
}

func (n *hostNode) Truncate(_ Caller, size int64) error {
	return n.alter(func(path string) error { return unix.Truncate(path, size) })
}

// Only the user namespace of xattrs is shown: we may have rights that the program lacks.
const (
	userXattr = "user."
	maxXattr  = 64 << 10
)

func (n *hostNode) Xattr(name string) (value []byte, err error) {
	if !strings.HasPrefix(name, userXattr) || n.kind == unix.S_IFLNK {
		return nil, unix.ENODATA
	}
	value = make([]byte, maxXattr)
	err = n.withPath(func(path string) error {
		size, err := unix.Getxattr(path, name, value)
		value = value[:max(size, 0)]
		return err
	})
	return value, err
}

func (n *hostNode) XattrNames() (names []string, err error) {
	if n.kind == unix.S_IFLNK {
		return nil, nil
	}
	err = n.withPath(func(path string) error {
		list := make([]byte, maxXattr)
		size, err := unix.Listxattr(path, list)
		for name := range strings.SplitSeq(string(list[:max(size, 0)]), "\x00") {
			if strings.HasPrefix(name, userXattr) {
				names = append(names, name)
			}
		}
		return err
	})
	return names, err
}

func (n *hostNode) SetXattr(name string, value []byte, flags int) error {
	if !strings.HasPrefix(name, userXattr) {
		return unix.EOPNOTSUPP
	}
	return n.alter(func(path string) error { return unix.Setxattr(path, name, value, flags) })
}

func (n *hostNode) RemoveXattr(name string) error {
	if !strings.HasPrefix(name, userXattr) {
		return unix.EOPNOTSUPP
	}
	return n.alter(func(path string) error { return unix.Removexattr(path, name) })
}
