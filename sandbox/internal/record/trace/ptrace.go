package trace

import (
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
