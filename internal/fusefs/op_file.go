package fusefs

import (
	"errors"
	"io"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// The handle of a host file is its descriptor. Every other file has handle 0.

func (o *operations) Open(_ <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if o.noOpen {
		return fuse.ENOSYS
	}
	n := o.nodes.get(in.NodeId)
	if h, ok := n.source.(*host); ok {
		fd, err := h.open(int(in.Flags))
		out.Fh = uint64(fd)
		return o.status(n, err)
	}
	if in.Flags&unix.O_ACCMODE != unix.O_RDONLY {
		return fuse.EROFS
	}
	out.OpenFlags = fuse.FOPEN_KEEP_CACHE
	return fuse.OK
}

func (o *operations) Release(_ <-chan struct{}, in *fuse.ReleaseIn) {
	if in.Fh != 0 {
		unix.Close(int(in.Fh))
	}
}

func (o *operations) Read(signalled <-chan struct{}, in *fuse.ReadIn, buf []byte) (fuse.ReadResult, fuse.Status) {
	n, count, err := o.nodes.get(in.NodeId), 0, error(unix.EINVAL)
	buf = buf[:in.Size]
	if in.Fh != 0 {
		count, err = hostfs.File(in.Fh).ReadAt(buf, int64(in.Offset))
		if errors.Is(err, io.EOF) {
			err = nil
		}
	} else if f, ok := n.source.(fileSource); ok {
		count, err = readFor(o.caller(signalled, &in.InHeader, isRemote(f)), o.guard(f, in), buf, int64(in.Offset))
	}
	if err != nil {
		return nil, o.status(n, err)
	}
	return fuse.ReadResultData(buf[:count]), fuse.OK
}

func (o *operations) Lseek(_ <-chan struct{}, in *fuse.LseekIn, out *fuse.LseekOut) fuse.Status {
	n := o.nodes.get(in.NodeId)
	var offset int64
	var err error
	if in.Fh != 0 {
		offset, err = unix.Seek(int(in.Fh), int64(in.Offset), int(in.Whence))
	} else {
		var attr fuse.Attr
		var sparse *repo.Sparse
		if s, ok := n.source.(*stored); ok {
			sparse = s.entry.Sparse
		}
		if err = n.source.attr(&attr); err == nil {
			offset, err = seek(int64(attr.Size), sparse, int64(in.Offset), in.Whence)
		}
	}
	out.Offset = uint64(offset)
	return o.status(n, err)
}

// seek implements SEEK_DATA and SEEK_HOLE.
func seek(size int64, sparse *repo.Sparse, offset int64, whence uint32) (int64, error) {
	next, inHole := size, false // next is where data turns to hole, or hole to data
	for i := 0; sparse != nil && i < len(sparse.Holes); i++ {
		start, end := sparse.Holes[i][0], sparse.Holes[i][0]+sparse.Holes[i][1]
		if offset < end {
			next, inHole = start, offset >= start
			if inHole {
				next = end
			}
			break
		}
	}
	switch {
	case offset < 0, offset >= size, whence == unix.SEEK_DATA && inHole && next >= size:
		return 0, unix.ENXIO
	case inHole == (whence == unix.SEEK_HOLE):
		return offset, nil
	default:
		return min(next, size), nil
	}
}

func (o *operations) Write(_ <-chan struct{}, in *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	if in.Fh == 0 {
		return 0, fuse.EROFS
	}
	n, err := hostfs.File(in.Fh).WriteAt(data, int64(in.Offset))
	if n > 0 {
		err = nil // the next write meets it again
	}
	return uint32(n), fuse.ToStatus(err)
}

// Flush closes a duplicate, since NFS reports failed writes only on close.
func (o *operations) Flush(_ <-chan struct{}, in *fuse.FlushIn) fuse.Status {
	if o.noOpen {
		return fuse.ENOSYS // and the kernel asks no more
	}
	if in.Fh == 0 {
		return fuse.OK
	}
	fd, err := unix.FcntlInt(uintptr(in.Fh), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		err = unix.Close(fd)
	}
	return fuse.ToStatus(err)
}

func (o *operations) Fsync(_ <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	if in.Fh == 0 {
		return fuse.OK
	}
	return fuse.ToStatus(unix.Fsync(int(in.Fh)))
}

func (o *operations) FsyncDir(_ <-chan struct{}, in *fuse.FsyncIn) fuse.Status {
	h, ok := o.nodes.get(in.NodeId).source.(*host)
	if !ok {
		return fuse.OK
	}
	fd, err := h.open(unix.O_RDONLY | unix.O_DIRECTORY)
	if err != nil {
		return fuse.ToStatus(err)
	}
	defer unix.Close(fd)
	return fuse.ToStatus(unix.Fsync(fd))
}

func (o *operations) Fallocate(_ <-chan struct{}, in *fuse.FallocateIn) fuse.Status {
	if in.Fh == 0 {
		return fuse.EROFS
	}
	return fuse.ToStatus(unix.Fallocate(int(in.Fh), in.Mode, int64(in.Offset), int64(in.Length)))
}
