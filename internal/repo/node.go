package repo

import (
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/host/hostfs"
)

// Node is a tree in memory, for building or changing one.
type Node struct {
	Entry
	Children []*Node
}

// LoadTree reads all the directories under root.
func (a *Archive) LoadTree(ctx context.Context, root *Entry) (*Node, error) {
	trail := []*Node{{}}
	w := walker{
		archive: a,
		enter: func(_ string, e *Entry) error {
			n, parent := &Node{Entry: *e}, trail[len(trail)-1]
			parent.Children = append(parent.Children, n)
			if e.Type == TypeDir {
				trail = append(trail, n)
			}
			return nil
		},
		leave: func(string, *Entry) error {
			trail = trail[:len(trail)-1]
			return nil
		},
	}
	if err := w.walk(ctx, "/", root, 0); err != nil {
		return nil, err
	}
	return trail[0].Children[0], nil
}

// Walk calls fn for n, whose path is given, and all below it, parents first.
func (n *Node) Walk(path string, fn func(path string, n *Node)) {
	fn(path, n)
	for _, child := range n.Children {
		child.Walk(hostfs.Join(path, string(child.Name)), fn)
	}
}

// Prune removes the nodes below n, whose path is given, for which drop is
// true. It asks about children before their parents.
func (n *Node) Prune(path string, drop func(path string, n *Node) bool) {
	n.Children = slices.DeleteFunc(n.Children, func(child *Node) bool {
		childPath := hostfs.Join(path, string(child.Name))
		child.Prune(childPath, drop)
		return drop(childPath, child)
	})
}

// ByName indexes the children of n, which may be nil.
func (n *Node) ByName() map[String]*Node {
	if n == nil {
		return nil
	}
	children := make(map[String]*Node, len(n.Children))
	for _, child := range n.Children {
		children[child.Name] = child
	}
	return children
}

// PutTree stores the directories of root.
func (w *Writer) PutTree(root *Node) (Tree, error) {
	var t Tree
	if err := w.putNode(root, &t.Totals, 0); err != nil {
		return Tree{}, err
	}
	t.Root = root.Entry
	t.Root.Name = ""
	return t, nil
}

func (w *Writer) putNode(dir *Node, totals *Totals, depth int) (err error) {
	if depth >= MaxDepth {
		return fmt.Errorf("the directory %q is past the limit of %d levels", dir.Name, MaxDepth)
	}
	entries := make([]Entry, len(dir.Children))
	for i, child := range dir.Children {
		if child.Type == TypeDir {
			if err := w.putNode(child, totals, depth+1); err != nil {
				return err
			}
		}
		entries[i] = child.Entry
		totals.Add(&child.Entry)
	}
	dir.Tree, err = w.PutDir(entries)
	return err
}
