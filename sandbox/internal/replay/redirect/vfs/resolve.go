package vfs

import (
	"errors"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

// Query is a path as a system call gives it.
type Query struct {
	From Node // where a relative path starts
	Path string
	// Follow follows a symlink at the end.
	Follow bool
	// ForName is for calls that make or remove the last name. A slash after it follows no symlink.
	ForName bool
	// Creating is for an open that may create, which takes no slash after the last name.
	Creating bool
	Resolve  uint64 // the flags of openat2
}

// Found is the end of a path.
type Found struct {
	Dir   Node
	Name  string // in Dir. It is ".", ".." or empty where the path does not end in a name.
	Node  Node   // nil if there is no such name
	Slash bool   // the path ends in one
}

// named reports whether the path ends in a name of its directory.
func (f Found) named() bool { return f.Name != "" && !hostfs.IsDot(f.Name) }

func (f Found) isLink() bool { return f.Node != nil && f.Node.Kind() == unix.S_IFLNK }

func (f Found) slashAfterFile() bool { return f.Slash && f.Node != nil && !isDir(f.Node) }

const maxName = 255

// walk is one resolution of a path.
type walk struct {
	Query
	fs     *FS
	caller Caller
	root   Node
	links  int
}

// Find resolves a path as the kernel would. That its last name is missing is no error.
func (fs *FS) Find(c Caller, q Query) (Found, error) {
	if q.Path == "" {
		return Found{}, unix.ENOENT
	}
	w := walk{Query: q, fs: fs, caller: c, root: fs.Root}
	if w.scoped() {
		w.root = q.From
	}
	return w.resolve(q.From, q.Path, q.Follow, q.ForName, q.Creating)
}

// Get is Find for a file that has to exist.
func (fs *FS) Get(c Caller, q Query) (Node, error) {
	found, err := fs.Find(c, q)
	if err == nil && found.Node == nil {
		return nil, unix.ENOENT
	}
	return found.Node, err
}

func (w *walk) scoped() bool { return w.Resolve&(unix.RESOLVE_IN_ROOT|unix.RESOLVE_BENEATH) != 0 }

func (w *walk) resolve(dir Node, path string, follow, forName, creating bool) (Found, error) {
	if path[0] == '/' {
		if w.Resolve&unix.RESOLVE_BENEATH != 0 {
			return Found{}, unix.EXDEV
		}
		dir = w.root
	}
	slash := strings.HasSuffix(path, "/")
	found := Found{Dir: dir, Node: dir}
	for rest := strings.Trim(path, "/"); rest != ""; {
		if found.Node == nil {
			return Found{}, unix.ENOENT
		}
		name, after, _ := strings.Cut(rest, "/")
		rest = strings.TrimLeft(after, "/")
		if creating && slash && rest == "" && !hostfs.IsDot(name) && isDir(found.Node) {
			return Found{}, orElse(found.Node.Permits(unix.X_OK), unix.EISDIR)
		}
		var err error
		found, err = w.step(found.Node, name)
		if err == nil && found.isLink() && (rest != "" || follow || slash && !forName) {
			found, err = w.follow(found, creating && rest == "")
		}
		if err != nil {
			return Found{}, err
		}
	}
	found.Slash = found.Slash || slash
	if !forName && found.slashAfterFile() {
		return Found{}, unix.ENOTDIR
	}
	return found, nil
}

func (w *walk) step(dir Node, name string) (Found, error) {
	if !isDir(dir) {
		return Found{}, unix.ENOTDIR
	}
	if err := dir.Permits(unix.X_OK); err != nil {
		return Found{}, err
	}
	found := Found{Dir: dir, Name: name, Node: dir}
	var err error
	switch {
	case name == ".":
	case name == ".." && dir == w.root && w.Resolve&unix.RESOLVE_BENEATH != 0:
		err = unix.EXDEV
	case name == ".." && dir == w.root:
	case name == "..":
		found.Node = parentOf(dir)
	case len(name) > maxName:
		err = unix.ENAMETOOLONG
	default:
		found.Node, err = w.fs.lookup(w.caller, dir, name)
	}
	if errors.Is(err, unix.ENOENT) {
		return Found{Dir: dir, Name: name}, nil
	}
	if err == nil && w.Resolve&unix.RESOLVE_NO_XDEV != 0 && deviceOf(dir) != deviceOf(found.Node) {
		err = unix.EXDEV
	}
	return found, err
}

func (w *walk) follow(link Found, creating bool) (Found, error) {
	w.links++
	if w.links > hostfs.MaxSymlinks || w.Resolve&unix.RESOLVE_NO_SYMLINKS != 0 {
		return Found{}, unix.ELOOP
	}
	if magic, ok := link.Node.(MagicLink); ok {
		switch {
		case w.Resolve&unix.RESOLVE_NO_MAGICLINKS != 0:
			return Found{}, unix.ELOOP
		case w.scoped():
			return Found{}, unix.EXDEV
		}
		n, err := magic.Follow(w.caller)
		return Found{Dir: link.Dir, Node: n}, err
	}
	target, err := link.Node.Target(w.caller)
	if err != nil {
		return Found{}, err
	}
	if target == "" {
		return Found{}, unix.ENOENT
	}
	return w.resolve(link.Dir, target, true, false, creating)
}

func deviceOf(n Node) uint64 {
	var st unix.Stat_t
	_ = n.Stat(&st) // then it is on no other's device
	return st.Dev
}
