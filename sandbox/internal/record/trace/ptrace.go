package trace

import (
	"bytes"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ptrace never blocks, so it bypasses the Go scheduler.
func ptrace(request, pid int, data uintptr) unix.Errno {
	_, _, errno := unix.RawSyscall6(unix.SYS_PTRACE, uintptr(request), uintptr(pid), 0, data, 0, 0)
	return errno
}

// resume lets a stopped thread go on. It fails only for one that has just been
// killed, and wait reports that next.
func resume(request, pid int, signal unix.Signal) { _ = ptrace(request, pid, uintptr(signal)) }

// syscallInfo is struct ptrace_syscall_info, at a seccomp stop.
type syscallInfo struct {
	op     uint8
	_      [3]uint8
	arch   uint32
	ip, sp uint64
	number uint64 // at an exit stop, the return value
	args   [6]uint64
	row    uint32
	_      uint32
}

func (info *syscallInfo) read(pid int) unix.Errno {
	_, _, errno := unix.RawSyscall6(unix.SYS_PTRACE, unix.PTRACE_GET_SYSCALL_INFO, uintptr(pid),
		unsafe.Sizeof(*info), uintptr(unsafe.Pointer(info)), 0, 0)
	return errno
}

func (info *syscallInfo) arg(a arg) uint64 { return info.args[a-1] }

func (info *syscallInfo) result() int64 { return int64(info.number) }

// readMemory fills as much of buf as is mapped at address.
func readMemory(pid int, address uint64, buf []byte) (int, error) {
	local := unix.Iovec{Base: &buf[0], Len: uint64(len(buf))}
	remote := unix.RemoteIovec{Base: uintptr(address), Len: len(buf)}
	n, _, errno := unix.RawSyscall6(unix.SYS_PROCESS_VM_READV, uintptr(pid),
		uintptr(unsafe.Pointer(&local)), 1, uintptr(unsafe.Pointer(&remote)), 1, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// readString reads a path. It stops at page ends, as the next page may not be mapped.
func readString(pid int, address uint64, buf *[unix.PathMax]byte) (string, error) {
	page := uint64(os.Getpagesize())
	for done := 0; done < len(buf); {
		at := address + uint64(done)
		want := min(int(page-at%page), len(buf)-done, max(done*4, 256))
		n, err := readMemory(pid, at, buf[done:done+want])
		if err != nil {
			return "", err
		}
		if end := bytes.IndexByte(buf[done:done+n], 0); end >= 0 {
			return string(buf[:done+end]), nil
		}
		done += n
	}
	return "", unix.ENAMETOOLONG
}
