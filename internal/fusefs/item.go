package fusefs

import (
	"errors"
	"io"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Item is a file or directory of a tree, for a sandbox that answers file calls
// itself and mounts nothing. As with a source, an error that is a bare errno is
// meant for the program, and any other for the user.
type Item struct {
	layout *layout
	at     place
	ino    uint64
}

// Root returns the top of the tree.
func (t *Tree) Root() Item {
	root := t.nodes.get(fuse.FUSE_ROOT_ID)
	return Item{layout: root.layout, at: root.place, ino: root.ino}
}

// Child returns what is at name in a directory, and describes it.
func (i Item) Child(name string, attr *fuse.Attr) (Item, error) {
	at, err := i.layout.child(i.at, name)
	if err != nil {
		return Item{}, err
	}
	if err := at.source.attr(attr); err != nil {
		return Item{}, err
	}
	if attr.Ino == 0 {
		attr.Ino = inodeNumber(i.ino, name)
	}
	return Item{layout: i.layout, at: at, ino: attr.Ino}, nil
}

// Attr describes the item.
func (i Item) Attr(attr *fuse.Attr) error { return i.at.source.attr(attr) }

// ID is the same in every tree of the same map, and among hard links.
func (i Item) ID() uint64 { return i.ino }

// Names lists a directory, with "." and "..". A name may turn out to have no child.
func (i Item) Names() ([]string, error) { return i.layout.names(i.at) }

// Target returns where a symlink leads.
func (i Item) Target() (string, error) { return readlink(i.at.source) }

// Xattrs returns those of a package's file that are safe to show.
func (i Item) Xattrs() []repo.Xattr { return xattrs(&node{place: i.at}) }

// Entry returns the item as its package has it, or nil if it is from no package.
func (i Item) Entry() *repo.Entry {
	if s, ok := i.at.source.(*stored); ok {
		return s.entry
	}
	return nil
}

// MayHaveHad reports whether the recording saw too little of a directory to know that it lacked name.
func (i Item) MayHaveHad(name string) bool {
	e := i.Entry()
	return e != nil && e.Partial && i.Governs(name) == nil
}

// Copy writes a file's verified bytes to w.
func (i Item) Copy(w io.Writer) error {
	switch s := i.at.source.(type) {
	case *stored:
		err := s.scope.archive.Copy(s.scope.tree.ctx, w, &s.entry.Content)
		if err != nil {
			return s.scope.explain(err)
		}
		return nil
	case *host:
		fd, err := s.open(unix.O_RDONLY)
		if err != nil {
			return err
		}
		defer unix.Close(fd)
		_, err = io.Copy(w, io.NewSectionReader(hostfs.File(fd), 0, 1<<62))
		return err
	case *urlFile:
		defer s.unload()
		buf := make([]byte, 1<<20)
		for offset := int64(0); ; {
			n, err := s.readAt(buf, offset)
			if err != nil || n == 0 {
				return err
			}
			if _, err := w.Write(buf[:n]); err != nil {
				return err
			}
			offset += int64(n)
		}
	}
	return errors.New("it is not a file")
}

// Grant returns the host path whose rule starts at this item, if there is one.
// The caller knows the item's Path.
func (i Item) Grant() (Grant, bool) {
	h, ok := i.at.source.(*host)
	if !ok || h.parent != nil {
		return Grant{}, false
	}
	_, glob := i.at.rule.Split()
	return Grant{Host: h.path(), Filtered: i.Ruled(), Writable: h.root.writable}, glob == ""
}

// Ruled reports whether other rules may start below a directory.
func (i Item) Ruled() bool { return i.at.ruled != "" }

// RuledAt is Ruled for the child of that name, which need not exist.
func (i Item) RuledAt(name string) bool {
	return i.Ruled() && i.layout.rules.Below(hostfs.Join(i.at.ruled, name))
}

// Governs returns nil if name in a directory falls under the directory's own
// rule, and otherwise the errno for a call that would change that name.
func (i Item) Governs(name string) error { return i.layout.governs(i.at, name) }
