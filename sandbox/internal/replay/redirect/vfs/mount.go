package vfs

import (
	"errors"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Mount puts a node at a clean, absolute path, whatever the package has there.
func (fs *FS) Mount(at string, node Mountable) error {
	if strings.HasPrefix(at, "/proc/") || strings.HasPrefix(at, "/sys/") {
		fs.covers[path.Base(at)] = append(fs.covers[path.Base(at)], cover{path.Dir(at), node})
		return nil
	}
	dir, err := fs.EnsureDir(path.Dir(at), 0o755)
	if err != nil {
		return err
	}
	dir.(*inode).mount(path.Base(at), node)
	return nil
}

// cover is a node that lies over a file of the kernel's, in a directory that we keep no names for.
type cover struct {
	dir  string
	node Mountable
}

// lookup is a directory's Lookup, but for what covers its names.
func (fs *FS) lookup(c Caller, dir Node, name string) (Node, error) {
	for _, over := range slices.Backward(fs.covers[name]) {
		if over.dir == Path(dir) {
			over.node.MoveTo(dir, name)
			return over.node, nil
		}
	}
	return dir.Lookup(c, name)
}

// EnsureDir makes the directories of a clean, absolute path that the package lacks,
// and replaces whatever else stands in their way. Only the last gets the given mode.
func (fs *FS) EnsureDir(at string, mode uint32) (Node, error) {
	dir := fs.top
	names := strings.FieldsFunc(at, func(r rune) bool { return r == '/' })
	for i, name := range names {
		found, err := dir.peek(nil, name)
		child, ok := found.(*inode)
		switch {
		case err == nil && !ok:
			return nil, unix.EBUSY // it is the host's
		case err != nil && !errors.Is(err, unix.ENOENT):
			return nil, err
		case err != nil || !isDir(child):
			child = fs.newInode(unix.S_IFDIR | 0o755)
			if i == len(names)-1 {
				child.mode = unix.S_IFDIR | mode
			}
			mtime := dir.mtime
			dir.add(name, child)
			dir.mtime, dir.ctime = mtime, mtime
		}
		dir = child
	}
	return dir, nil
}

// Touch looks up a clean, absolute path of the package through no symlink, and returns
// what is there, or nil. A hard link that it has found follows the changes of its others.
func (fs *FS) Touch(at string) Node {
	var n Node = fs.top
	for name := range strings.FieldsFuncSeq(at, func(r rune) bool { return r == '/' }) {
		dir, ok := n.(*inode)
		if !ok || !isDir(dir) {
			return nil
		}
		var err error
		n, err = dir.peek(nil, name)
		if err != nil {
			return nil
		}
	}
	return n
}

// Created reports whether the program has made or changed the file at a clean, absolute path.
func (fs *FS) Created(at string) bool {
	n, ok := fs.Touch(at).(*inode)
	dir, inDir := fs.Touch(path.Dir(at)).(*inode)
	return ok && inDir && (n.changed || dir.dir.entries[path.Base(at)].changed > 0)
}

// SetDefaultMode gives a directory of the package the default ACL that has only the given mode.
func (fs *FS) SetDefaultMode(at string, mode uint32) {
	if dir, ok := fs.Touch(at).(*inode); ok && isDir(dir) {
		dir.dir.defaultMode = &mode
	}
}
