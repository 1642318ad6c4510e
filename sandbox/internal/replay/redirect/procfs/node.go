package procfs

import (
	"github.com/cespare/xxhash/v2"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// node is a file of /proc. It is made anew for each look-up.
type node struct {
	vfs.Place
	vfs.ReadOnly
	cfg    *Config
	real   string // in the host's /proc
	kind   uint32
	thread int // whose file it is, or 0

	public   bool // only what every user may read is open
	writable bool

	child   func(dir *node, name string) (*node, error) // of a directory
	names   func(dir *node) []string
	target  func(c vfs.Caller) string // of a symlink
	follow  func() (vfs.Node, error)  // of a magic link
	content func() ([]byte, error)    // of a file that is not shown as it is
}

// magicLink is a node with follow.
type magicLink struct{ *node }

func (l magicLink) Follow(vfs.Caller) (vfs.Node, error) { return l.follow() }

func (n *node) sub(name string, kind uint32) *node {
	return &node{Place: vfs.Place{Parent: n, Name: name}, cfg: n.cfg, real: n.real + "/" + name, kind: kind, thread: n.thread}
}

func (n *node) link(name string, target func(vfs.Caller) string) *node {
	link := n.sub(name, unix.S_IFLNK)
	link.target = target
	return link
}

func (n *node) Kind() uint32 { return n.kind }

func (n *node) Stat(st *unix.Stat_t) error {
	if err := unix.Lstat(n.real, st); err != nil {
		return err
	}
	st.Ino = n.ino() // the host's come and go with its caches
	n.cfg.FS.MapOwner(st)
	return nil
}

func (n *node) ino() uint64 { return xxhash.Sum64String(n.real)>>33 | 1 }

func (n *node) StatFS(st *unix.Statfs_t) error { return unix.Statfs("/proc", st) }

func (n *node) Permits(mode uint32) error {
	var st unix.Stat_t
	switch {
	case n.thread != 0 && !n.cfg.Processes.Has(n.thread): // its number may be another's by now
		return unix.ESRCH
	case mode&unix.W_OK != 0 && !n.writable, mode&unix.X_OK != 0 && n.kind == unix.S_IFREG:
		return unix.EACCES
	case n.public && (unix.Lstat(n.real, &st) != nil || mode&^st.Mode != 0):
		return unix.EACCES
	}
	return nil
}

func (n *node) Open(_ vfs.Caller, flags int) (fd int, err error) {
	if n.content != nil {
		fd, err = n.openMadeUp(flags)
	} else {
		fd, err = vfs.OpenUnprivileged(n.real, flags|unix.O_NOFOLLOW)
	}
	if err != nil {
		return -1, err
	}
	return fd, n.cfg.FS.StandsFor(fd, n)
}

func (n *node) openMadeUp(flags int) (int, error) {
	content, err := n.content()
	if err != nil {
		return -1, unix.ESRCH
	}
	fd, err := unix.MemfdCreate("proc", unix.MFD_CLOEXEC)
	if err != nil {
		return -1, err
	}
	defer unix.Close(fd)
	if _, err := hostfs.File(fd).WriteAt(content, 0); err != nil {
		return -1, err
	}
	return unix.Open(hostfs.FDPath(fd), flags, 0)
}

func (n *node) Target(c vfs.Caller) (string, error) {
	switch {
	case n.target != nil:
		return n.target(c), nil
	case n.follow == nil:
		return "", unix.EINVAL
	}
	to, err := n.follow()
	if err != nil {
		return "", err
	}
	return vfs.LinkText(to), nil
}

func (n *node) Lookup(_ vfs.Caller, name string) (vfs.Node, error) {
	child, err := n.child(n, name)
	switch {
	case err != nil:
		return nil, err
	case child.follow != nil:
		return magicLink{child}, nil
	}
	return child, nil
}

func (n *node) List(vfs.Caller) ([]vfs.Dirent, error) {
	list := vfs.Dots(n)
	for _, name := range n.names(n) {
		var st unix.Stat_t
		if child, err := n.child(n, name); err == nil && unix.Lstat(child.real, &st) == nil {
			list = append(list, vfs.Dirent{Name: name, Ino: child.ino(), Kind: child.kind})
		}
	}
	return list, nil
}
