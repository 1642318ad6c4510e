package trace

import (
	"encoding/binary"
	"errors"
	"strconv"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/tracee"
)

// errNoFile ends the decoding of a call that names nothing in the file system.
var errNoFile = errors.New("no file")

// request is a call that a thread is making. Each thread of the tracer has one of its own.
type request struct {
	info syscallInfo
	buf  [unix.PathMax]byte
}

// decode reads what a call that names a file is about.
func (r *request) decode(pid int, c *call) (a Access, err error) {
	a = Access{Op: c.op, Follow: !c.noFollow, PID: pid, Rights: unix.X_OK}
	var flags uint64
	if c.flags != 0 {
		flags = r.info.arg(c.flags)
	}
	if c.rights != 0 {
		a.Rights = uint8(r.info.arg(c.rights) & 7)
	}
	if c.op == Exec {
		a.Argv = r.readArgv(pid, r.info.arg(c.file.path+1))
	}
	switch c.decoding {
	case atFlags, statFlags:
		a.Follow = flags&unix.AT_SYMLINK_FOLLOW != 0 || a.Follow && flags&unix.AT_SYMLINK_NOFOLLOW == 0
	case openHow:
		return r.decodeOpenat2(pid, c)
	case openFlags:
		a.Op, a.Follow = classifyOpen(flags)
	case swapFlags:
		if flags&unix.RENAME_EXCHANGE != 0 {
			a.Op = Exchange
		}
	}
	var byDescriptor bool
	a.Path, byDescriptor, err = r.locate(pid, c.file)
	if byDescriptor {
		a.Follow = true
		if c.file.path != 0 && r.info.arg(c.file.path) != 0 && (c.decoding != atFlags || flags&unix.AT_EMPTY_PATH == 0) {
			return a, errNoFile
		}
	}
	if err == nil && c.to != (place{}) {
		a.To, byDescriptor, err = r.locate(pid, c.to)
		if byDescriptor {
			err = errNoFile
		}
	}
	return a, err
}

func classifyOpen(flags uint64) (op Op, follow bool) {
	const create = unix.O_CREAT | unix.O_EXCL
	follow = flags&unix.O_NOFOLLOW == 0
	switch {
	case flags&unix.O_PATH != 0:
		return Stat, follow
	case flags&unix.O_TMPFILE == unix.O_TMPFILE:
		return Probe, follow
	case flags&create == create:
		return Make, false
	case flags&unix.O_TRUNC != 0:
		return Overwrite, follow
	case flags&unix.O_ACCMODE != unix.O_RDONLY || flags&unix.O_CREAT != 0:
		return Write, follow
	default:
		return Read, follow
	}
}

func (r *request) decodeOpenat2(pid int, c *call) (Access, error) {
	a := Access{PID: pid, Rights: unix.X_OK}
	var how [24]byte // flags, mode, resolve
	if _, err := tracee.Memory(pid).ReadSome(r.info.arg(c.flags), how[:]); err != nil {
		return a, err
	}
	a.Op, a.Follow = classifyOpen(binary.NativeEndian.Uint64(how[:]))
	path, err := tracee.Memory(pid).Path(r.info.arg(c.file.path), &r.buf)
	if err != nil || path == "" {
		return a, errors.Join(err, errNoFile)
	}
	dirfd := int32(r.info.arg(c.file.dirfd))
	if binary.NativeEndian.Uint64(how[16:])&unix.RESOLVE_IN_ROOT == 0 {
		a.Path, err = absolute(pid, dirfd, path)
		return a, err
	}
	a.Root, err = absolute(pid, dirfd, ".")
	if err == nil {
		a.Path = a.Root + "/" + path
	}
	return a, err
}

// locate returns the absolute path of a place. Where the call gave no path, it
// is that of the descriptor in /proc.
func (r *request) locate(pid int, p place) (path string, byDescriptor bool, err error) {
	dirfd := int32(unix.AT_FDCWD)
	if p.dirfd != 0 {
		dirfd = int32(r.info.arg(p.dirfd)) // an int: the upper half may be anything
	}
	if p.path != 0 && r.info.arg(p.path) != 0 {
		path, err = tracee.Memory(pid).Path(r.info.arg(p.path), &r.buf)
		if err != nil {
			return "", false, err
		}
	}
	if path == "" {
		return procLink(pid, dirfd), true, nil
	}
	path, err = absolute(pid, dirfd, path)
	return path, false, err
}

func procLink(pid int, fd int32) string {
	if fd == unix.AT_FDCWD {
		return "/proc/" + strconv.Itoa(pid) + "/cwd"
	}
	return "/proc/" + strconv.Itoa(pid) + "/fd/" + strconv.Itoa(int(fd))
}

// absolute asks the kernel where dirfd is, so that no table of descriptors and
// working directories has to be kept right across fork, dup and rename.
func absolute(pid int, dirfd int32, path string) (string, error) {
	if path[0] == '/' {
		return path, nil
	}
	dir, err := hostfs.LinkedPath(procLink(pid, dirfd))
	if err != nil {
		return "", err
	}
	return hostfs.Join(dir, path), nil
}
