package fusefs

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/mountmap"
)

// hostRoot is what one host rule grants.
type hostRoot struct {
	tree     *Tree
	dir      *os.File // the directory above the granted path
	path     string   // of dir
	writable bool

	mu sync.RWMutex // guards parent, name and orphan of every host below
}

// host is a file or directory of this machine. It is found anew for each
// request, so that the number of descriptors does not grow with the tree.
type host struct {
	root   *hostRoot
	parent *host // nil for the granted path itself
	name   string
	orphan *os.File // set once it has lost its name
}

var _ dirSource = (*host)(nil)

func (t *Tree) openHost(r *mountmap.Rule) (*host, error) {
	resolved, err := filepath.EvalSymlinks(r.Host)
	if err != nil {
		return nil, err
	}
	above, name := filepath.Split(resolved)
	dir, err := os.OpenFile(above, unix.O_PATH|unix.O_DIRECTORY, 0)
	if err != nil {
		return nil, err
	}
	return &host{root: &hostRoot{tree: t, dir: dir, path: above, writable: r.Writable}, name: path.Clean(name)}, nil
}

// relative returns the path from the root's directory. The caller holds root.mu.
func (h *host) relative() string {
	if h.parent == nil {
		return h.name
	}
	return h.parent.relative() + "/" + h.name
}

func (h *host) path() string {
	h.root.mu.RLock()
	defer h.root.mu.RUnlock()
	return filepath.Join(h.root.path, h.relative())
}

// with calls fn with an O_PATH descriptor. The kernel has followed every
// symlink within the tree already, so one met here would be a way out of the rule.
func (h *host) with(fn func(fd int) error) error {
	fd, err := h.locate()
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return fn(fd)
}

func (h *host) locate() (int, error) {
	h.root.mu.RLock()
	defer h.root.mu.RUnlock()
	if h.orphan != nil {
		return unix.FcntlInt(h.orphan.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	}
	relative := h.relative()
	if mountpoint := h.root.tree.mountpoint; mountpoint != "" && hostfs.Within(filepath.Join(h.root.path, relative), mountpoint) {
		return -1, unix.ENOENT // the tree would be within itself
	}
	how := unix.OpenHow{Flags: unix.O_PATH | unix.O_NOFOLLOW | unix.O_CLOEXEC, Resolve: unix.RESOLVE_BENEATH | unix.RESOLVE_NO_SYMLINKS}
	for {
		if fd, err := unix.Openat2(int(h.root.dir.Fd()), relative, &how); !errors.Is(err, unix.EINTR) {
			return fd, err
		}
	}
}

func (h *host) lifetime() time.Duration {
	if h.root.writable {
		return 0 // a write through one hard link changes the others
	}
	return time.Second
}

func (h *host) attr(out *fuse.Attr) error {
	return h.with(func(fd int) error { return fstat(fd, out) })
}

func fstat(fd int, out *fuse.Attr) error {
	var st syscall.Stat_t
	if err := syscall.Fstat(fd, &st); err != nil {
		return err
	}
	out.FromStat(&st)
	out.Ino = inodeNumber(st.Ino^st.Dev<<40, "")
	return nil
}

// child does not look: attr tells whether there is such a file.
func (h *host) child(name string) (source, error) {
	return &host{root: h.root, parent: h, name: name}, nil
}

func (h *host) names() (names []string, err error) {
	fd, err := h.open(unix.O_RDONLY | unix.O_DIRECTORY)
	if err != nil {
		return nil, err
	}
	defer unix.Close(fd)
	return hostfs.File(fd).Listing()
}

func (h *host) open(flags int) (opened int, err error) {
	if !h.root.writable && (flags&unix.O_ACCMODE != unix.O_RDONLY || flags&unix.O_TRUNC != 0) {
		return -1, unix.EROFS
	}
	err = h.with(func(fd int) error {
		opened, err = unix.Open(hostfs.FDPath(fd), hostFlags(flags)&^(unix.O_CREAT|unix.O_EXCL|unix.O_NOFOLLOW), 0)
		return err
	})
	return opened, err
}

// hostFlags drops what the kernel has dealt with. It gives each write its
// offset, and the buffers are not aligned for O_DIRECT.
func hostFlags(flags int) int {
	const execute = 0x20 // FMODE_EXEC
	return flags&^(unix.O_APPEND|unix.O_DIRECT|execute) | unix.O_CLOEXEC | unix.O_NONBLOCK
}

func (h *host) unload() {
	h.root.mu.Lock()
	defer h.root.mu.Unlock()
	if h.orphan != nil {
		h.orphan.Close()
		h.orphan = nil
	}
}
