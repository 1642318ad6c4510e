package vfs

import (
	"slices"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

func (n *hostNode) Lookup(_ Caller, name string) (Node, error) {
	if n.root.public && slices.Contains([]string{"cgroup.procs", "cgroup.threads", "tasks"}, name) {
		return nil, unix.ENOENT // they list the host's processes
	}
	if n.rules != nil && n.rules.Governs(name) != nil {
		return n.lookupRuled(name)
	}
	var st unix.Stat_t
	err := n.with(func(fd int) error { return unix.Fstatat(fd, name, &st, unix.AT_SYMLINK_NOFOLLOW) })
	if n.rules != nil && n.rules.RuledAt(name) && (err != nil || st.Mode&unix.S_IFMT != unix.S_IFDIR) {
		if bare, err := n.lookupRuled(name); err == nil && isDir(bare) {
			return bare, nil // it is there only for the rules below it
		}
	}
	if err != nil {
		return nil, err
	}
	if known, ok := n.children[name].(*hostNode); ok && known.kind == st.Mode&unix.S_IFMT {
		return known, nil
	}
	child := &hostNode{root: n.root, kind: st.Mode & unix.S_IFMT}
	if n.rules != nil && n.rules.RuledAt(name) {
		item, err := n.rules.Child(name, new(fuse.Attr))
		if err != nil {
			return nil, n.root.fs.errno(func() string { return Path(n) }, err)
		}
		child.rules = &item
	}
	n.adopt(name, child)
	return child, nil
}

// lookupRuled finds a name that falls under another rule than its directory.
func (n *hostNode) lookupRuled(name string) (Node, error) {
	fs := n.root.fs
	var attr fuse.Attr
	item, err := n.rules.Child(name, &attr)
	if err != nil {
		return nil, fs.errno(func() string { return hostfs.Join(Path(n), name) }, err)
	}
	if known := n.children[name]; known != nil && known.Kind() == attr.Mode&unix.S_IFMT {
		return known, nil
	}
	var child Mountable
	if grant, ok := item.Grant(); ok {
		child, err = fs.grant(grant, item)
	} else {
		child = fs.lowerInode(item, &attr)
		child.(*inode).readOnly = true // a write would neither reach the host nor be an output
	}
	if err != nil {
		return nil, err
	}
	n.adopt(name, child)
	return child, nil
}

func (n *hostNode) adopt(name string, child Mountable) {
	if n.children == nil {
		n.children = map[string]Node{}
	}
	n.children[name] = child
	child.MoveTo(n, name)
}

func (n *hostNode) List(c Caller) ([]Dirent, error) {
	var names []string
	var err error
	if n.rules != nil {
		names, err = n.rules.Names()
	} else {
		err = n.withPath(func(path string) error {
			fd, err := unix.Open(path, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
			if err != nil {
				return err
			}
			defer unix.Close(fd)
			names, err = hostfs.File(fd).Listing()
			return err
		})
	}
	list, dots := make([]Dirent, 0, len(names)), Dots(n)
	for _, name := range names {
		if i := slices.Index([]string{".", ".."}, name); i >= 0 {
			list = append(list, dots[i])
		} else if child, err := n.Lookup(c, name); err == nil {
			list = append(list, dirent(name, child))
		} else if err != unix.ENOENT { //nolint:errorlint // a bare errno
			list = append(list, Dirent{Name: name, Ino: 1})
		}
	}
	return list, n.root.fs.errno(func() string { return Path(n) }, err)
}
