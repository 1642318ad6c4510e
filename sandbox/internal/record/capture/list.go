package capture

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// list keeps the names in an original directory, their order and their metadata.
func (c *Capture) list(n *node) {
	if n.dir.order != nil && !n.dir.stale {
		return
	}
	path := n.path()
	dir, err := hostfs.Open(path)
	if err != nil {
		return // nor could the program
	}
	defer dir.Close()
	names, err := dir.Listing()
	if err != nil {
		c.notes.unkept(path, err)
		return
	}
	if n.dir.order == nil && !n.inode.dirty {
		_ = n.original.DescribeOpen(int(dir)) // nor could the program read them
	}
	for _, name := range names {
		if child := n.children[name]; !hostfs.IsDot(name) && (child == nil || child.original == nil && !child.touched) {
			if c.look(n, name, hostfs.Join(path, name), int(dir)) == nil {
				c.lookUnsearchable(n, name)
			}
		}
	}
	n.dir.order, n.dir.stale = mergeOrder(n.dir.order, names), false
	n.original.Partial = false
}

// lookUnsearchable keeps a name that can be listed but not looked at.
func (c *Capture) lookUnsearchable(dir *node, name string) {
	c.try(dir, unix.X_OK)
	if dir.children[name] != nil {
		return
	}
	n := &node{kind: repo.TypeFile, home: dir, original: &repo.Node{Entry: repo.Entry{Name: repo.String(name), Type: repo.TypeFile}}}
	n.inode = &inode{first: n, spent: true}
	n.place(dir, name)
	dir.dir.originals = append(dir.dir.originals, n)
}

// mergeOrder returns the names of two listings of one directory in an order
// that agrees with the first and, as far as it can, with the second.
func mergeOrder(first, second []string) []string {
	known := make(map[string]bool, len(first))
	for _, name := range first {
		known[name] = true
	}
	after := map[string][]string{} // new names, by the known name that they follow
	previous := ""
	for _, name := range second {
		if known[name] {
			previous = name
		} else {
			after[previous] = append(after[previous], name)
		}
	}
	merged := append([]string{}, after[""]...)
	for _, name := range first {
		merged = append(append(merged, name), after[name]...)
	}
	return merged
}

// readXattrs keeps the extended attributes of an original that may never be read.
func (c *Capture) readXattrs(n *node) {
	if n.inode.dirty || n.inode.job != nil || n.kind != repo.TypeFile && n.kind != repo.TypeDir {
		return
	}
	if f, err := hostfs.Open(n.path()); err == nil {
		_ = n.original.DescribeOpen(int(f)) // nor could the program read them
		f.Close()
	}
}
