package confine

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Landlock is a version of that interface of the kernel. It is 0 where there is none.
type Landlock int

// HostLandlock asks the kernel.
func HostLandlock() Landlock {
	version, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, 0, 0, unix.LANDLOCK_CREATE_RULESET_VERSION)
	if errno != 0 {
		return 0
	}
	return Landlock(version)
}

// ScopesSignals reports whether the kernel itself keeps a run's signals from other processes, as it does from Linux 6.12.
func (l Landlock) ScopesSignals() bool { return l >= 6 }

// refusals returns all that this version can refuse. The program needs none of it,
// since the supervisor opens its files and binds and connects its sockets.
func (l Landlock) refusals() (attr unix.LandlockRulesetAttr) {
	attr.Handled_access_fs = unix.LANDLOCK_ACCESS_FS_REFER - 1 // all that came before it
	if l >= 2 {
		attr.Handled_access_fs |= unix.LANDLOCK_ACCESS_FS_REFER
	}
	if l >= 3 {
		attr.Handled_access_fs |= unix.LANDLOCK_ACCESS_FS_TRUNCATE
	}
	if l >= 4 {
		attr.Handled_access_net = unix.LANDLOCK_ACCESS_NET_BIND_TCP | unix.LANDLOCK_ACCESS_NET_CONNECT_TCP
	}
	if l.ScopesSignals() {
		attr.Scoped = unix.LANDLOCK_SCOPE_SIGNAL | unix.LANDLOCK_SCOPE_ABSTRACT_UNIX_SOCKET
	}
	return attr
}

// restrict puts Landlock in force for this thread, if the kernel has it.
func restrict() error {
	l := HostLandlock()
	if l == 0 {
		return nil
	}
	attr := l.refusals()
	fd, _, errno := unix.Syscall(unix.SYS_LANDLOCK_CREATE_RULESET, uintptr(unsafe.Pointer(&attr)), unsafe.Sizeof(attr), 0)
	if errno == 0 {
		defer unix.Close(int(fd))
		_, _, errno = unix.Syscall(unix.SYS_LANDLOCK_RESTRICT_SELF, fd, 0, 0)
	}
	if errno != 0 {
		return fmt.Errorf("put Landlock in force: %w", errno)
	}
	return nil
}
