package fusefs

import (
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
)

func (o *operations) OpenDir(_ <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if o.noOpenDir {
		return fuse.ENOSYS
	}
	n := o.nodes.get(in.NodeId)
	if h, ok := n.source.(*host); ok {
		if err := h.with(func(fd int) error { return unix.Access(hostfs.FDPath(fd), unix.R_OK) }); err != nil {
			return o.status(n, err)
		}
	}
	// The root is replaced by a reload, and in a sandbox placeholders come to life.
	if n.source.lifetime() == forever && n.ruled == "" && n.id != fuse.FUSE_ROOT_ID && (o.opts.Run == nil || !n.layout.hasAbsent) {
		out.OpenFlags = fuse.FOPEN_CACHE_DIR | fuse.FOPEN_KEEP_CACHE
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.handles++
	out.Fh = o.handles
	return fuse.OK
}

func (o *operations) ReleaseDir(in *fuse.ReleaseIn) {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.listings, in.Fh)
}

// listing returns the names that a reader of dir is going through. They are
// taken anew only at its start, so that offsets hold while names come and go.
func (o *operations) listing(c *caller, dir *node, in *fuse.ReadIn) (names []string, err error) {
	o.mu.Lock()
	names = o.listings[in.Fh]
	if o.noOpenDir {
		names = dir.listing
	}
	o.mu.Unlock()
	if names != nil && in.Offset > 0 {
		return names, nil
	}
	names, err = await(c, func() ([]string, error) { return dir.layout.names(dir.place) })
	if err != nil {
		return nil, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.noOpenDir {
		dir.listing = names
	} else {
		o.listings[in.Fh] = names
	}
	return names, nil
}

func (o *operations) ReadDir(signalled <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return o.readDir(signalled, in, func(_ *node, e fuse.DirEntry, _ place, _ *fuse.Attr) bool { return out.AddDirEntry(e) })
}

func (o *operations) ReadDirPlus(signalled <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	return o.readDir(signalled, in, func(dir *node, e fuse.DirEntry, at place, attr *fuse.Attr) bool {
		entry := out.AddDirLookupEntry(e)
		if entry != nil && at.source != nil && !o.isCovered(at.source) {
			entry.Attr = *attr
			o.enter(dir, e.Name, at, entry)
		}
		return entry != nil
	})
}

func (o *operations) isCovered(s source) bool {
	file, ok := s.(*stored)
	return o.covered && ok && file.entry.Known()
}

// readDir passes entries to add until that is full. at is empty for a name that has no node.
func (o *operations) readDir(signalled <-chan struct{}, in *fuse.ReadIn, add func(dir *node, e fuse.DirEntry, at place, attr *fuse.Attr) bool) fuse.Status {
	dir := o.nodes.get(in.NodeId)
	c := o.caller(signalled, &in.InHeader, asksServer(dir))
	names, err := o.listing(c, dir, in)
	if err != nil {
		return o.status(dir, err)
	}
	var attr fuse.Attr
	for i := in.Offset; i < uint64(len(names)); i++ {
		var at place
		switch name := names[i]; name {
		case ".":
			attr = fuse.Attr{Mode: unix.S_IFDIR, Ino: dir.ino}
		case "..":
			attr = fuse.Attr{Mode: unix.S_IFDIR, Ino: o.nodes.parentIno(dir)}
		default:
			at, err = o.findFor(c, dir, name, &attr)
			if err == unix.EINTR { //nolint:errorlint // only a bare one
				return fuse.EINTR
			}
			if err == unix.ENOENT && !o.created(dir, name) { //nolint:errorlint // only a bare one
				continue
			} else if err != nil {
				at, attr = place{}, fuse.Attr{Ino: inodeNumber(dir.ino, name)} // a look-up will say what is wrong
			}
		}
		shown := attr
		o.present(&shown)
		if !add(dir, fuse.DirEntry{Name: names[i], Mode: attr.Mode, Ino: shown.Ino, Off: i + 1}, at, &attr) {
			break
		}
	}
	return fuse.OK
}

// created reports whether a placeholder's name exists by now. An overlay gives
// a name of its upper layer the place that the lower one lists it at, so the
// run sees its own files in the recorded order.
func (o *operations) created(dir *node, name string) bool {
	return o.opts.Run != nil && dir.layout.hasAbsent && o.opts.Run.Created(hostfs.Join(o.nodes.path(dir), name))
}
