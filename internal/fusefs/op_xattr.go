package fusefs

import (
	"strings"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// xattrs returns a node's attributes. A package's must not grant capabilities
// or give orders to the overlay above it.
func xattrs(n *node) (attrs []repo.Xattr) {
	if s, ok := n.source.(*stored); ok {
		for _, x := range s.entry.Xattrs {
			if x.Portable() {
				attrs = append(attrs, x)
			}
		}
	}
	return attrs
}

func reply(dest []byte, value string) (uint32, fuse.Status) {
	if copy(dest, value) < len(value) {
		return uint32(len(value)), fuse.ERANGE
	}
	return uint32(len(value)), fuse.OK
}

// hostXattr makes a call on the file behind n.
func (o *operations) hostXattr(n *node, h *host, call func(path string) (int, error)) (uint32, fuse.Status) {
	size := 0
	err := h.with(func(fd int) (err error) {
		size, err = call(hostfs.FDPath(fd))
		return err
	})
	return uint32(max(size, 0)), o.status(n, err)
}

func (o *operations) GetXAttr(_ <-chan struct{}, in *fuse.InHeader, name string, dest []byte) (uint32, fuse.Status) {
	if o.noXattrs {
		return 0, fuse.ENOSYS // and the kernel asks no more
	}
	n := o.nodes.get(in.NodeId)
	if h, ok := n.source.(*host); ok && strings.HasPrefix(name, "user.") {
		return o.hostXattr(n, h, func(path string) (int, error) { return unix.Getxattr(path, name, dest) })
	}
	for _, x := range xattrs(n) {
		if string(x.Name) == name {
			return reply(dest, string(x.Value))
		}
	}
	return 0, fuse.ENOATTR
}

// ListXAttr never gives ENOSYS, which programs would see as an error.
func (o *operations) ListXAttr(_ <-chan struct{}, in *fuse.InHeader, dest []byte) (uint32, fuse.Status) {
	n := o.nodes.get(in.NodeId)
	var list strings.Builder
	for _, x := range xattrs(n) {
		list.WriteString(string(x.Name) + "\x00")
	}
	if h, ok := n.source.(*host); ok {
		buf := make([]byte, 64<<10) // XATTR_LIST_MAX
		size, _ := o.hostXattr(n, h, func(path string) (int, error) { return unix.Listxattr(path, buf) })
		for name := range strings.SplitAfterSeq(string(buf[:size]), "\x00") {
			if strings.HasPrefix(name, "user.") {
				list.WriteString(name)
			}
		}
	}
	return reply(dest, list.String())
}

func (o *operations) SetXAttr(_ <-chan struct{}, in *fuse.SetXAttrIn, name string, value []byte) fuse.Status {
	return o.changeXattr(in.NodeId, name, func(path string) error { return unix.Setxattr(path, name, value, int(in.Flags)) })
}

func (o *operations) RemoveXAttr(_ <-chan struct{}, in *fuse.InHeader, name string) fuse.Status {
	return o.changeXattr(in.NodeId, name, func(path string) error { return unix.Removexattr(path, name) })
}

func (o *operations) changeXattr(id uint64, name string, call func(path string) error) fuse.Status {
	n := o.nodes.get(id)
	h, err := writable(n)
	if err == nil && !strings.HasPrefix(name, "user.") {
		err = unix.EOPNOTSUPP // the daemon may have rights that the caller lacks
	}
	if err == nil {
		err = h.with(func(fd int) error { return call(hostfs.FDPath(fd)) })
	}
	return o.status(n, err)
}
