package capture

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/trace"
)

// change settles what a call on one path is about to alter.
func (c *Capture) change(op trace.Op, n *node) (succeeded func()) {
	if n.original == nil {
		if op != trace.Change {
			c.touch(n)
		}
		return nil
	}
	if op == trace.Make {
		return nil // it fails
	}
	if op == trace.Remove {
		c.prepareRemoval(n)
		return func() { n.vacate() }
	}
	if op != trace.Change && n.kind != repo.TypeFile {
		c.open(n) // writing to a FIFO or a device changes no file
		return nil
	}
	if op != trace.Change {
		c.try(n, unix.W_OK)
	}
	if op == trace.Write || op == trace.Overwrite && n.inode.read {
		n.inode.rewritten = true
	}
	if op == trace.Overwrite {
		c.protect(n, false)
		return func() { n.inode.spent = true }
	}
	if op == trace.Write {
		c.open(n)
	}
	c.protect(n, true)
	return nil
}

// touch notes that the run may put something at n.
func (c *Capture) touch(n *node) {
	n.touched = true
	if n.kind == 0 {
		c.needOwnersRight(n.parent, unix.W_OK)
	}
	if n.parent != nil && n.parent.original != nil {
		c.try(n.parent, unix.W_OK)
		c.noteDefaultACL(n.parent)
		n.parent.dir.stale = true
	}
}

func (c *Capture) prepareRemoval(n *node) {
	if n.parent != nil {
		c.try(n.parent, unix.W_OK)
		c.needOwnersRight(n.parent, unix.W_OK)
	}
	switch {
	case n.original == nil:
	case n.kind == repo.TypeDir:
		c.list(n) // whether it is empty decides the call
		c.gone[n.inode.id] = n.inode
	default:
		n.inode.unlinked = true
		if n.inode.links != nil && n.kind == repo.TypeFile {
			c.keepMoved(n)
		}
		c.settle(n)
		if n.inode.job != nil {
			c.gone[n.inode.id] = n.inode
		}
	}
}

// changeUnlinked is for a change through link, a descriptor whose file has lost its
// name. An overlay refuses that unless the file was in its upper layer from the start.
func (c *Capture) changeUnlinked(link string) {
	var st unix.Stat_t
	if len(c.gone) == 0 || unix.Stat(link, &st) != nil {
		return
	}
	if original := c.gone[hostfs.IDOf(&st)]; original != nil {
		original.rewritten = true
	}
}

// vacate notes that n has left its name.
func (n *node) vacate() { (&node{touched: true}).place(n.parent, n.name) }

// protect settles an original that is about to change. A re-run copies a file
// before it changes anything about it, so that needs the content too.
func (c *Capture) protect(n *node, content bool) {
	switch n.kind {
	case repo.TypeDir:
		c.readXattrs(n)
		c.drain() // the workers find their files by path
	case repo.TypeFile:
		if content {
			c.keep(n)
		}
		c.settle(n)
	}
	n.inode.dirty = true
}

// relink handles a link, rename or exchange.
func (c *Capture) relink(op trace.Op, from, to *node) (succeeded func()) {
	if to == nil || to.parent == nil {
		return nil
	}
	c.bridge(from, to)
	if op == trace.Link {
		if from != nil && from.original != nil && to.kind == 0 {
			c.protect(from, true)
		}
		return c.change(trace.Make, to)
	}
	if from == nil || from.parent == nil || from.kind == 0 || from == to || from.inode != nil && from.inode == to.inode {
		return nil
	}
	c.prepareMove(from)
	if op == trace.Exchange {
		c.prepareMove(to)
	} else {
		c.prepareRemoval(to)
	}
	if to.original == nil {
		c.touch(to)
	}
	if from.original == nil && to.original == nil && from.children == nil && to.children == nil {
		return nil // the names of what the run made are not followed
	}
	return func() {
		fromDir, fromName := from.parent, from.name
		from.vacate()
		from.place(to.parent, to.name)
		if op == trace.Exchange {
			to.place(fromDir, fromName)
		}
	}
}

func (c *Capture) prepareMove(n *node) {
	c.try(n.parent, unix.W_OK)
	if n.original == nil {
		if n.children != nil {
			c.drain() // it may hold originals
		}
		return
	}
	if n.kind == repo.TypeDir && !n.dir.renamed {
		c.try(n, unix.W_OK)
		n.dir.renamed = true
		c.listAll(n)
		c.keepAllMoved(n)
	}
	c.protect(n, true)
}

// Renamed directories and hard links have to be copied before a re-run, and a
// copy with no content is unreadable, which a program might notice. So all but
// large files are kept.
const maxMovedSize = 16 << 20

func (c *Capture) keepMoved(n *node) {
	if n.original.Size <= maxMovedSize {
		c.keep(n)
	}
}

func (c *Capture) keepAllMoved(dir *node) {
	for _, n := range dir.children {
		if n.original != nil && n.kind == repo.TypeFile {
			c.keepMoved(n)
		}
		c.keepAllMoved(n)
	}
}
