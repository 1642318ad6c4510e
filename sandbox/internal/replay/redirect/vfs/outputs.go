package vfs

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Outputs describes what the program has changed, as a tree that lies over the
// package, and lays the changed files out under the folder upper. It passes
// over the paths for which skip is true. No program may be running.
func (fs *FS) Outputs(upper string, skip func(path string) bool) (*repo.Node, error) {
	if err := os.MkdirAll(upper, 0o700); err != nil {
		return nil, err
	}
	top, err := hostfs.Open(upper)
	if err != nil {
		return nil, err
	}
	defer top.Close()
	o := &outputs{skip: skip}
	root := &repo.Node{Entry: describe("", fs.top)}
	return root, o.fill(root, fs.top, "/", true, func() (hostfs.File, error) { return top, nil }, 0)
}

type outputs struct{ skip func(string) bool }

// folder returns a folder of the upper layer, which it makes when it is first asked.
type folder func() (hostfs.File, error)

// fill lists a directory. If that is still the package's own at its own path, only its changes are listed.
func (o *outputs) fill(out *repo.Node, dir *inode, path string, inPlace bool, here folder, depth int) error {
	if depth >= repo.MaxDepth {
		return fmt.Errorf("output %.200s… is past the limit of %d levels", path, repo.MaxDepth)
	}
	out.Partial = inPlace
	if !inPlace && dir.lower != nil {
		if _, err := dir.List(nil); err != nil { // which looks every name up
			return fmt.Errorf("output %s: %w", path, err)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(dir.dir.entries)) {
		e, childPath := dir.dir.entries[name], hostfs.Join(path, name)
		stays := inPlace && e.changed == 0
		if stays && (e.node == nil || !e.node.changed && !isDir(e.node)) || o.skip(childPath) {
			continue
		}
		if e.node == nil {
			if inPlace {
				out.Children = append(out.Children, &repo.Node{Entry: repo.Entry{Name: repo.String(name), Type: repo.TypeAbsent}})
			}
			continue
		}
		child := &repo.Node{Entry: describe(name, e.node)}
		var err error
		switch e.node.Kind() {
		case unix.S_IFDIR:
			err = o.subdir(child, e.node, childPath, stays, here, depth)
		case unix.S_IFREG:
			err = place(&child.Entry, e.node, childPath, here)
		}
		if err != nil {
			return err
		}
		if !stays || e.node.changed || len(child.Children) > 0 {
			out.Children = append(out.Children, child)
		}
	}
	return nil
}

func (o *outputs) subdir(out *repo.Node, dir *inode, path string, inPlace bool, parent folder, depth int) error {
	made := hostfs.File(-1)
	defer func() { made.Close() }()
	return o.fill(out, dir, path, inPlace, func() (hostfs.File, error) {
		if made >= 0 {
			return made, nil
		}
		above, err := parent()
		if err != nil {
			return -1, err
		}
		_ = unix.Mkdirat(int(above), string(out.Name), 0o700) // opening will tell
		made, err = hostfs.Openat(int(above), string(out.Name))
		return made, err
	}, depth+1)
}

func describe(name string, n *inode) repo.Entry {
	var st unix.Stat_t
	_ = n.Stat(&st) // placing the file will tell
	e := repo.Describe(name, &st)
	if target, err := n.Target(nil); err == nil {
		e.Target = repo.String(target)
	}
	return e
}

// place puts a file's bytes into the upper layer.
func place(e *repo.Entry, n *inode, path string, here folder) error {
	if n.hasNoBytes() {
		e.Mode, e.Sparse = 0, &repo.Sparse{} // as the other engines' stand-in for it
		return nil
	}
	dir, err := here()
	if err == nil && (n.own == nil || unix.Linkat(unix.AT_FDCWD, n.own.path, int(dir), string(e.Name), 0) != nil) {
		err = copyOut(n, dir, e)
	}
	if err != nil {
		return fmt.Errorf("output %s: %w", path, err)
	}
	return nil
}

func copyOut(n *inode, dir hostfs.File, e *repo.Entry) error {
	fd, err := unix.Openat(int(dir), string(e.Name), unix.O_WRONLY|unix.O_CREAT|unix.O_TRUNC|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return err
	}
	to := os.NewFile(uintptr(fd), string(e.Name))
	defer to.Close()
	switch {
	case n.own != nil:
		from, err := os.Open(n.own.path)
		if err != nil {
			return err
		}
		defer from.Close()
		if _, err := io.Copy(to, from); err != nil {
			return err
		}
	case n.size > 0:
		if err := Fill(hostfs.File(fd), *n.lower); err != nil {
			return err
		}
	}
	return os.Chtimes(hostfs.FDPath(fd), e.MTime.Time(), e.MTime.Time())
}
