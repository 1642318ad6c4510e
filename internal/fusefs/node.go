package fusefs

import (
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// node is a name that the kernel knows.
type node struct {
	place
	layout *layout
	id     uint64
	ino    uint64 // the same in every mount of the same tree
	kind   uint32 // S_IFMT

	// Guarded by nodeTable.mu.
	parent   *node
	name     string
	children map[string]*node
	lookups  uint64

	listing []string // where directories are not opened; guarded by operations.mu
}

// nodeTable maps the kernel's node ids to nodes.
type nodeTable struct {
	mu      sync.RWMutex
	byID    map[uint64]*node
	lastID  uint64
	compact map[uint64]uint32
}

// setRoot installs a new root, and returns the names that the old one had.
func (t *nodeTable) setRoot(root *node) []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.byID == nil {
		t.byID, t.lastID, t.compact = map[uint64]*node{}, fuse.FUSE_ROOT_ID, map[uint64]uint32{}
	}
	old := t.byID[root.id]
	t.byID[root.id] = root
	if old == nil {
		return nil
	}
	return slices.Collect(maps.Keys(old.children))
}

func (t *nodeTable) get(id uint64) *node {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.byID[id]
}

func (t *nodeTable) child(dir *node, name string) *node {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return dir.children[name]
}

// enter counts a look-up of name in dir, which found the given file.
func (t *nodeTable) enter(dir *node, name string, at place, attr *fuse.Attr) *node {
	t.mu.Lock()
	defer t.mu.Unlock()
	n, kind := dir.children[name], attr.Mode&^0o7777
	if n == nil || n.ino != attr.Ino || n.kind != kind || n.target != at.target {
		t.lastID++
		n = &node{place: at, layout: dir.layout, id: t.lastID, ino: attr.Ino, kind: kind}
		t.byID[n.id] = n
		n.attach(dir, name)
	}
	n.lookups++
	return n
}

func (n *node) attach(dir *node, name string) {
	if dir.children == nil {
		dir.children = map[string]*node{}
	}
	n.parent, n.name, dir.children[name] = dir, name, n
}

// forget takes back look-ups, and returns the node if that was the last.
func (t *nodeTable) forget(id, lookups uint64) *node {
	t.mu.Lock()
	defer t.mu.Unlock()
	n := t.byID[id]
	if n == nil || n.parent == nil {
		return nil
	}
	if n.lookups -= lookups; n.lookups > 0 {
		return nil
	}
	delete(t.byID, id)
	if n.parent.children[n.name] == n {
		delete(n.parent.children, n.name)
	}
	return n
}

// move follows a rename, and returns the nodes that were at the two names.
func (t *nodeTable) move(fromDir *node, from string, toDir *node, to string, swap bool) (moved, replaced *node) {
	t.mu.Lock()
	defer t.mu.Unlock()
	moved, replaced = fromDir.children[from], toDir.children[to]
	delete(fromDir.children, from)
	delete(toDir.children, to)
	if moved != nil {
		moved.attach(toDir, to)
	}
	if replaced != nil && swap {
		replaced.attach(fromDir, from)
	}
	return moved, replaced
}

// detach follows a removal. The node lives on while a file is open.
func (t *nodeTable) detach(dir *node, name string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(dir.children, name)
}

func (t *nodeTable) path(n *node) string {
	t.mu.RLock()
	defer t.mu.RUnlock()
	var names []string
	for ; n.parent != nil; n = n.parent {
		names = append(names, n.name)
	}
	slices.Reverse(names)
	return "/" + strings.Join(names, "/")
}

func (t *nodeTable) parentIno(n *node) uint64 {
	t.mu.RLock()
	defer t.mu.RUnlock()
	if n.parent == nil {
		return n.ino
	}
	return n.parent.ino
}

// small returns a number for ino that a 32-bit program can hold.
func (t *nodeTable) small(ino uint64) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	number, known := t.compact[ino]
	if !known {
		number = uint32(len(t.compact) + 1)
		t.compact[ino] = number
	}
	return uint64(number)
}
