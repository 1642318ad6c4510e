// Package tracee makes the calls by which one process looks into another that it
// traces, and answers that one's seccomp notifications.
package tracee

import (
	"bytes"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Memory is the address space of the thread with that id.
type Memory int

// None of these calls blocks, so they bypass the Go scheduler.
func (m Memory) transfer(call uintptr, address uint64, buf []byte) (int, error) {
	if len(buf) == 0 {
		return 0, nil
	}
	local := unix.Iovec{Base: &buf[0], Len: uint64(len(buf))}
	remote := unix.RemoteIovec{Base: uintptr(address), Len: len(buf)}
	n, _, errno := unix.RawSyscall6(call, uintptr(m), uintptr(unsafe.Pointer(&local)), 1, uintptr(unsafe.Pointer(&remote)), 1, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), nil
}

// ReadSome fills as much of buf as is mapped at address.
func (m Memory) ReadSome(address uint64, buf []byte) (int, error) {
	return m.transfer(unix.SYS_PROCESS_VM_READV, address, buf)
}

// Read fills all of buf, or gives EFAULT.
func (m Memory) Read(address uint64, buf []byte) error {
	if n, _ := m.ReadSome(address, buf); n < len(buf) {
		return unix.EFAULT
	}
	return nil
}

// Write writes all of data, or gives EFAULT.
func (m Memory) Write(address uint64, data []byte) error {
	if n, _ := m.transfer(unix.SYS_PROCESS_VM_WRITEV, address, data); n < len(data) {
		return unix.EFAULT
	}
	return nil
}

// Path reads a string as long as a path may be. It stops at page ends, as the next page may not be mapped.
func (m Memory) Path(address uint64, buf *[unix.PathMax]byte) (string, error) {
	page := uint64(os.Getpagesize())
	for done := 0; done < len(buf); {
		at := address + uint64(done)
		want := min(int(page-at%page), len(buf)-done, max(done*4, 256))
		n, err := m.ReadSome(at, buf[done:done+want])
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
