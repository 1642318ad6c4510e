package trace

import (
	"encoding/binary"
	"errors"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/harness/tracee"
)

// errNoFile ends the decoding of a call that names nothing in the file system.
var errNoFile = errors.New("no file")

// enterCall handles a seccomp stop, and resumes the thread.
func (t *Tracer) enterCall(pid int) {
	errno := t.info.read(pid)
	if errno == unix.EIO {
		t.Observer.Unseen("this kernel is older than Linux 5.3, and does not tell a tracer about calls")
	}
	if errno != 0 || int(t.info.row) >= len(calls) {
		resume(unix.PTRACE_CONT, pid, 0)
		return
	}
	c := &calls[t.info.row]
	if c.decoding == tracing && t.enterPtrace(pid) {
		return
	}
	a, ok := t.decodeCall(pid, c)
	switch {
	case t.returns[pid] != nil:
		resume(unix.PTRACE_SYSCALL, pid, 0)
	case !ok:
		resume(unix.PTRACE_CONT, pid, 0)
	case a.Op < Write && !strings.HasPrefix(a.Path, "/proc/") && !strings.HasPrefix(a.Path, "/dev/"):
		// The program need not wait: no change can pass before this thread is back.
		resume(unix.PTRACE_CONT, pid, 0)
		t.Observer.Access(&a)
	default:
		if succeeded := t.Observer.Access(&a); succeeded == nil {
			resume(unix.PTRACE_CONT, pid, 0)
		} else if t.finishCall(pid) {
			succeeded()
		}
	}
}

// decodeCall reports whether the call in t.info names a file.
func (t *Tracer) decodeCall(pid int, c *call) (Access, bool) {
	a, err := t.decode(pid, c)
	if errors.Is(err, unix.EPERM) || errors.Is(err, unix.EACCES) {
		t.Observer.Unseen("a process forbade tracers to read its memory, so the files that it used are not known")
	}
	return a, err == nil
}

func (t *Tracer) leaveCall(pid int) {
	returned := t.returns[pid]
	delete(t.returns, pid)
	if returned != nil && t.info.read(pid) == 0 {
		returned(t.info.result())
	}
}

func (t *Tracer) watchRead(pid int) {
	address := t.info.arg(2)
	t.returns[pid] = func(count int64) {
		if count > 0 {
			// A terminal hands over no more than the buffer holds.
			n, _ := tracee.Memory(pid).ReadSome(address, t.buf[:min(int(count), len(t.buf))])
			t.Typed(pid, t.buf[:n])
		}
	}
}

func (t *Tracer) decode(pid int, c *call) (a Access, err error) {
	a = Access{Op: c.op, Follow: !c.noFollow, PID: pid, Rights: unix.X_OK}
	var flags uint64
	if c.flags != 0 {
		flags = t.info.arg(c.flags)
	}
	if c.rights != 0 {
		a.Rights = uint8(t.info.arg(c.rights) & 7)
	}
	if c.op == Exec {
		a.Argv = t.readArgv(pid, t.info.arg(c.file.path+1))
	}
	if c.decoding >= unseen {
		t.enterPathless(pid, c)
		return a, errNoFile
	}
	switch c.decoding {
	case address, listening:
		a.Path, err = t.decodeSocket(pid, c)
		return a, err
	case atFlags, statFlags:
		a.Follow = flags&unix.AT_SYMLINK_FOLLOW != 0 || a.Follow && flags&unix.AT_SYMLINK_NOFOLLOW == 0
	case openHow:
		return t.decodeOpenat2(pid, c)
	case openFlags:
		a.Op, a.Follow = classifyOpen(flags)
	case swapFlags:
		if flags&unix.RENAME_EXCHANGE != 0 {
			a.Op = Exchange
		}
	}
	var byDescriptor bool
	a.Path, byDescriptor, err = t.locate(pid, c.file)
	if byDescriptor {
		a.Follow = true
		if c.file.path != 0 && t.info.arg(c.file.path) != 0 && (c.decoding != atFlags || flags&unix.AT_EMPTY_PATH == 0) {
			return a, errNoFile
		}
	}
	if err == nil && c.to != (place{}) {
		a.To, byDescriptor, err = t.locate(pid, c.to)
		if byDescriptor {
			err = errNoFile
		}
	}
	return a, err
}

// enterPathless handles a call that is traced for another reason than a file.
func (t *Tracer) enterPathless(pid int, c *call) {
	switch c.decoding {
	case unseen:
		t.Observer.Unseen("the run called " + c.name + ", which changes what paths mean and is refused on a re-run")
	case isolating:
		t.noteNamespaces(t.info.arg(1))
	case newIdentity:
		t.noteIdentity(c)
	case fromStdin:
		t.watchRead(pid)
	case toStderr:
		t.enterStderr(pid, c)
	case terminalModes:
		if fd := t.RealTerminal(pid); fd != 1 {
			t.replaceArg(pid, 1, uint64(fd))
		}
	case waitMillis, waitTimespec:
		t.enterWait(pid, c)
	case cloning:
		t.enterClone(pid, c)
	}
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

func (t *Tracer) decodeOpenat2(pid int, c *call) (Access, error) {
	a := Access{PID: pid, Rights: unix.X_OK}
	var how [24]byte // flags, mode, resolve
	if _, err := tracee.Memory(pid).ReadSome(t.info.arg(c.flags), how[:]); err != nil {
		return a, err
	}
	a.Op, a.Follow = classifyOpen(binary.NativeEndian.Uint64(how[:]))
	path, err := tracee.Memory(pid).Path(t.info.arg(c.file.path), &t.buf)
	if err != nil || path == "" {
		return a, errors.Join(err, errNoFile)
	}
	dirfd := int32(t.info.arg(c.file.dirfd))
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
func (t *Tracer) locate(pid int, p place) (path string, byDescriptor bool, err error) {
	dirfd := int32(unix.AT_FDCWD)
	if p.dirfd != 0 {
		dirfd = int32(t.info.arg(p.dirfd)) // an int: the upper half may be anything
	}
	if p.path != 0 && t.info.arg(p.path) != 0 {
		path, err = tracee.Memory(pid).Path(t.info.arg(p.path), &t.buf)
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
