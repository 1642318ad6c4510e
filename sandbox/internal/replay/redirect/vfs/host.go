package vfs

import (
	"os"
	"path"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/hostfs"
)

// hostRoot is one path of the host that the program may use.
type hostRoot struct {
	fs       *FS
	dir      int    // the directory above it
	name     string // in dir
	writable bool
	public   bool // only what every user may read is open, since we may be root
	device   bool // it is a device that may be opened
	granted  bool // and the user has named it, so it may also be controlled
	own      bool // it is a pipe or the like, that the program has made or inherited
}

// hostNode is a file of the host. It is found anew for each call, from its root
// and through no symlink, so that none can lead out of what was granted.
type hostNode struct {
	Place
	root     *hostRoot
	isTop    bool
	kind     uint32
	rules    *fusefs.Item // if other rules may start below it
	children map[string]Node
	standIn  string // of a directory
	removed  bool   // another file may have its name by now

	// For a file that a program has open: where in /proc, and what stat gave there.
	link string
	seen *unix.Stat_t
}

var _ Node = (*hostNode)(nil)

// Host returns a node for a path of the host, to be mounted.
func (fs *FS) Host(hostPath string, writable bool) (*hostNode, error) { //nolint:revive // callers only mount it
	above, name := filepath.Split(hostPath)
	dir, err := unix.Open(above, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	fs.held = append(fs.held, dir)
	n := &hostNode{root: &hostRoot{fs: fs, dir: dir, name: path.Clean(name), writable: writable}, isTop: true}
	var st unix.Stat_t
	err = n.Stat(&st)
	n.kind = st.Mode & unix.S_IFMT
	return n, err
}

func (fs *FS) grant(g fusefs.Grant, item fusefs.Item) (*hostNode, error) {
	n, err := fs.Host(g.Host, g.Writable)
	if err == nil && g.Filtered {
		n.rules = &item
	}
	return n, err
}

func (n *hostNode) relative() string {
	if n.isTop {
		return n.root.name
	}
	return n.Parent.(*hostNode).relative() + "/" + n.Name
}

// with calls fn with an O_PATH descriptor of the file.
func (n *hostNode) with(fn func(fd int) error) error {
	if n.link != "" {
		return withPinned(n.link, idOf(n.seen), fn)
	}
	if n.removed {
		return unix.ENOENT
	}
	how := unix.OpenHow{Flags: unix.O_PATH | unix.O_NOFOLLOW | unix.O_CLOEXEC, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS}
	var fd int
	err := hostfs.Retry(func() (err error) {
		fd, err = unix.Openat2(n.root.dir, n.relative(), &how)
		return err
	})
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return fn(fd)
}

// withPath is with for calls that take only a path. They would follow a symlink, so that is refused.
func (n *hostNode) withPath(fn func(path string) error) error {
	return n.with(func(fd int) error {
		var st unix.Stat_t
		if unix.Fstat(fd, &st) != nil || st.Mode&unix.S_IFMT == unix.S_IFLNK {
			return unix.EOPNOTSUPP
		}
		if st.Mode&unix.S_IFMT != n.kind {
			return unix.ESTALE // it has just been replaced, perhaps by a device
		}
		return fn(hostfs.FDPath(fd))
	})
}

// OnHost calls fn with a path of this process that leads to n, if n is a file of the host.
func OnHost(n Node, fn func(path string) error) (bool, error) {
	if h, ok := n.(*hostNode); ok {
		return true, h.withPath(fn)
	}
	return false, nil
}

func (n *hostNode) Kind() uint32 { return n.kind }

func (n *hostNode) Stat(st *unix.Stat_t) (err error) {
	if n.seen != nil {
		*st = *n.seen
	} else {
		err = n.with(func(fd int) error { return unix.Fstat(fd, st) })
	}
	if n.removed && n.seen == nil { // a directory that is still open
		*st, err = unix.Stat_t{Mode: n.kind | 0o700}, nil
	}
	n.root.fs.MapOwner(st)
	return err
}

// MapOwner makes this process's user the recorded one. Nobody else has a name in the sandbox.
func (fs *FS) MapOwner(st *unix.Stat_t) {
	const nobody = 65534
	uid, gid := uint32(nobody), uint32(nobody)
	if st.Uid == hostUID {
		uid = fs.UID
	}
	if st.Gid == hostGID {
		gid = fs.GID
	}
	st.Uid, st.Gid = uid, gid
}

var hostUID, hostGID = uint32(os.Geteuid()), uint32(os.Getegid())

func (n *hostNode) StatFS(st *unix.Statfs_t) error {
	return n.with(func(fd int) error { return unix.Fstatfs(fd, st) })
}

func (n *hostNode) Permits(mode uint32) error {
	stored := n.kind == unix.S_IFREG || n.kind == unix.S_IFDIR || n.kind == unix.S_IFLNK
	switch {
	case mode&unix.W_OK != 0 && stored && !n.root.writable:
		return unix.EROFS
	case n.kind == unix.S_IFLNK, mode == unix.X_OK && n.kind == unix.S_IFDIR && !n.root.public:
		return nil // the look-up of a name in it will tell
	case n.root.public:
		var st unix.Stat_t
		if err := n.Stat(&st); err != nil || mode&^st.Mode != 0 {
			return orElse(err, unix.EACCES)
		}
		return nil
	}
	return n.withPath(func(path string) error { return unix.Access(path, mode) })
}

func (n *hostNode) Open(c Caller, flags int) (fd int, err error) {
	switch {
	case n.kind == unix.S_IFIFO && n.Parent == nil: // a pipe has no other end to wait for
		err = n.withPath(func(path string) (err error) {
			fd, err = unix.Open(path, flags|unix.O_NONBLOCK, 0)
			return err
		})
		if err == nil {
			err = unix.SetNonblock(fd, flags&unix.O_NONBLOCK != 0)
		}
	case n.kind == unix.S_IFIFO:
		fd, err = openFIFO(c, flags, n.withPath)
	case n.kind != unix.S_IFREG && !n.root.device && !n.root.own:
		return -1, unix.EACCES
	case n.root.public:
		err = n.withPath(func(path string) (err error) {
			fd, err = OpenUnprivileged(path, flags)
			return err
		})
	default:
		err = n.withPath(func(path string) (err error) {
			fd, err = unix.Open(path, flags, 0)
			return err
		})
	}
	if err != nil || n.link != "" {
		return fd, err
	}
	return fd, n.root.fs.StandsFor(fd, n)
}

func (n *hostNode) Target(Caller) (target string, err error) {
	if n.kind != unix.S_IFLNK {
		return "", unix.EINVAL
	}
	err = n.with(func(fd int) (err error) {
		target, err = hostfs.Readlinkat(fd, "")
		return err
	})
	return target, err
}

// foreignName is the kernel's name for a pipe or the like. A path of the host is not told.
func (n *hostNode) foreignName() string {
	name, _ := hostfs.Readlink(n.link) // it may just have been closed
	if strings.HasPrefix(name, "/") && !strings.HasPrefix(name, "/memfd:") && !strings.HasPrefix(name, "/dev/") {
		return "/tmp/# (deleted)"
	}
	return name
}
