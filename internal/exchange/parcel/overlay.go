package parcel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// A layer deletes a name with a whiteout, which is that name behind a prefix, and empties a folder with an opaque one.
const (
	whiteout = ".wh."
	opaque   = whiteout + whiteout + ".opq"
)

// overlay is the tree that some layers make, as the OCI image specification has it.
type overlay struct {
	root    *overlaid
	counter tree // applies the limits to all that is made, also for a layer that comes again and again
}

type overlaid struct {
	*member  // which hard links share
	parent   *overlaid
	children map[string]*overlaid // nil unless it is a folder
}

func newOverlay() *overlay {
	root := &overlaid{member: &member{entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755}}, children: map[string]*overlaid{}}
	root.parent = root
	return &overlay{root: root}
}

// apply lays one layer on top. Its whiteouts go first, since they hide only what is below it.
func (o *overlay) apply(ctx context.Context, layer []*member) error {
	isWhiteout := func(name string) bool { return strings.HasPrefix(name, whiteout) }
	var added []*member
	for _, m := range layer {
		if err := o.counter.count(0); err != nil {
			return err
		}
		if at := slices.IndexFunc(m.path, isWhiteout); at < 0 {
			added = append(added, m)
		} else if at == len(m.path)-1 {
			o.hide(m.path[:at], m.path[at])
		}
	}
	for _, m := range added {
		if err := o.add(m); err != nil {
			return fmt.Errorf("%.300q: %w", strings.Join(m.path, "/"), err)
		}
	}
	return ctx.Err()
}

// hide follows no symlink: a layer that puts a folder in the place of one must not empty what that led to.
func (o *overlay) hide(dir []string, name string) {
	at := o.root
	for _, part := range dir {
		at = at.children[part]
		if at == nil {
			return
		}
	}
	if name == opaque {
		clear(at.children)
	} else {
		delete(at.children, strings.TrimPrefix(name, whiteout))
	}
}

func (o *overlay) add(m *member) error {
	path := m.path
	if m.hardLink != nil {
		dir, name, err := o.locate(m.hardLink, m)
		if err != nil || dir.children[name] == nil || dir.children[name].children != nil {
			return fmt.Errorf("it is a hard link to %.300q, which is not an earlier file", strings.Join(m.hardLink, "/"))
		}
		m = dir.children[name].member
	}
	if len(path) == 0 && m.entry.Type == repo.TypeDir {
		o.root.member = m
		return nil
	}
	dir, name, err := o.locate(path, m)
	if err != nil {
		return err
	}
	if m.entry.Type == 0 {
		return errors.New("it is a hard link to nothing")
	}
	dir.put(name, m)
	return nil
}

// put replaces what has the name, but for a folder over a folder, which keeps what that holds.
func (dir *overlaid) put(name string, m *member) *overlaid {
	n := &overlaid{member: m, parent: dir}
	if m.entry.Type == repo.TypeDir {
		if old := dir.children[name]; old != nil && old.children != nil {
			old.member = m
			return old
		}
		n.children = map[string]*overlaid{}
	}
	dir.children[name] = n
	return n
}

// locate returns the folder that holds path, which it makes for m if need be. A symlink on the way leads where it would in the container.
func (o *overlay) locate(path []string, m *member) (dir *overlaid, name string, err error) {
	if len(path) == 0 {
		return nil, "", errors.New("it has no name")
	}
	dir, name = o.root, path[len(path)-1]
	for links, rest := 0, path[:len(path)-1]; len(rest) > 0 && err == nil; {
		part := rest[0]
		rest = rest[1:]
		switch next := dir.children[part]; {
		case part == "" || part == ".":
		case part == "..":
			dir = dir.parent
		case next == nil:
			dir, err = dir.put(part, &member{entry: repo.Entry{Type: repo.TypeDir, Mode: 0o755, MTime: m.entry.MTime}}), o.counter.count(len(part))
		case next.children != nil:
			dir = next
		case next.entry.Type != repo.TypeSymlink || links == hostfs.MaxSymlinks:
			err = errInTheWay
		default:
			target := string(next.entry.Target)
			links, rest, err = links+1, append(strings.Split(target, "/"), rest...), o.counter.count(len(target))
			if strings.HasPrefix(target, "/") {
				dir = o.root
			}
		}
	}
	return dir, name, err
}
