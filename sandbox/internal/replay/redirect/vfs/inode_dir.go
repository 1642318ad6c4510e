package vfs

import (
	"cmp"
	"maps"
	"slices"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// directory holds the names of an inode that have been asked for or changed.
type directory struct {
	entries map[string]entry
	mounts  map[string]Node // cover the entries
	standIn string          // the real folder that programs open in its place
	mirror  mirror
	changes int
	// defaultMode stands for a default ACL, if it is not nil.
	defaultMode *uint32
}

type entry struct {
	node *inode // nil for a name that is known to be free
	// changed is 0 if the lower directory has it so, and else says which change of the directory this was.
	changed int
}

func (n *inode) Lookup(_ Caller, name string) (Node, error) {
	if mounted := n.dir.mounts[name]; mounted != nil {
		return mounted, nil
	}
	e, known := n.dir.entries[name]
	if !known && n.lower != nil && n.nlink > 0 {
		return n.lookupLower(name, true)
	}
	if e.node == nil {
		return nil, unix.ENOENT
	}
	return e.node, nil
}

func (n *inode) lookupLower(name string, wanted bool) (Node, error) {
	path := func() string { return hostfs.Join(n.path(), name) }
	var attr fuse.Attr
	item, err := n.lower.Child(name, &attr)
	if err == unix.ENOENT && wanted { //nolint:errorlint // only a bare one
		n.set(name, entry{})
		if n.lower.MayHaveHad(name) {
			n.fs.Missed(path())
		}
	}
	if err != nil {
		return nil, n.fs.errno(path, err)
	}
	if grant, ok := item.Grant(); ok {
		granted, err := n.fs.grant(grant, item)
		if err != nil {
			return nil, err
		}
		n.mount(name, granted)
		return granted, nil
	}
	child := n.fs.lowerInode(item, &attr)
	if child.Parent == nil {
		child.MoveTo(n, name)
		child.readOnly = n.readOnly
	}
	n.set(name, entry{node: child})
	return child, nil
}

func (n *inode) set(name string, e entry) {
	if n.dir.entries == nil {
		n.dir.entries = map[string]entry{}
	}
	n.dir.entries[name] = e
}

func (n *inode) mount(name string, node Mountable) {
	if n.dir.mounts == nil {
		n.dir.mounts = map[string]Node{}
	}
	n.dir.mounts[name] = node
	node.MoveTo(n, name)
}

// List gives the lower directory's names in their recorded order, among which a
// name that the recorded run made has a place waiting, and then the other new ones.
func (n *inode) List(c Caller) ([]Dirent, error) {
	if n.nlink == 0 {
		return nil, unix.ENOENT
	}
	names, err := n.names()
	if err != nil {
		return nil, err
	}
	list := make([]Dirent, 0, len(names))
	for _, name := range names {
		child, err := n.peek(c, name)
		switch {
		case err == nil:
			list = append(list, dirent(name, child))
		case err != unix.ENOENT: //nolint:errorlint // only a bare one
			list = append(list, Dirent{Name: name, Ino: n.fs.NewIno()}) // a look-up will say what is wrong
		}
	}
	return list, nil
}

// peek is Lookup for a name that the program has not asked for.
func (n *inode) peek(c Caller, name string) (Node, error) {
	_, known := n.dir.entries[name]
	switch {
	case name == ".":
		return n, nil
	case name == "..":
		return parentOf(n), nil
	case !known && n.lower != nil && n.dir.mounts[name] == nil:
		return n.lookupLower(name, false)
	}
	return n.Lookup(c, name)
}

func (n *inode) names() (names []string, err error) {
	if n.lower != nil {
		names, err = n.lower.Names()
		if err != nil || n.dir.changes == 0 && n.dir.mounts == nil {
			return names, n.fs.errno(n.path, err)
		}
	}
	listed := make(map[string]bool, len(names))
	for _, name := range names {
		listed[name] = true
	}
	var added []string
	for name, e := range n.dir.entries {
		if e.node != nil && !listed[name] {
			added = append(added, name)
		}
	}
	slices.SortFunc(added, func(a, b string) int { return cmp.Compare(n.dir.entries[a].changed, n.dir.entries[b].changed) })
	if n.lower == nil || len(added) > 1 {
		added = n.fs.diskOrder(&n.dir.mirror, added)
	}
	for _, name := range slices.Concat(added, slices.Sorted(maps.Keys(n.dir.mounts))) {
		if !listed[name] {
			names, listed[name] = append(names, name), true
		}
	}
	return names, nil
}

func (n *inode) isEmpty() (bool, error) {
	for _, e := range n.dir.entries {
		if e.node != nil {
			return false, nil
		}
	}
	list, err := n.List(nil)
	return len(list) == 2, err
}
