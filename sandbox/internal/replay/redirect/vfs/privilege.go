package vfs

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// OpenUnprivileged opens a file of the kernel's. Some of those show more to whoever
// had capabilities when they were opened, and this process may be root's.
func OpenUnprivileged(path string, flags int) (int, error) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var own [2]unix.CapUserData
	if err := unix.Capget(&header, &own[0]); err != nil {
		return -1, err
	}
	if own[0].Effective|own[1].Effective != 0 {
		none := own
		none[0].Effective, none[1].Effective = 0, 0
		if err := unix.Capset(&header, &none[0]); err != nil {
			return -1, err
		}
		defer unix.Capset(&header, &own[0]) //nolint:errcheck // they are still permitted
	}
	return unix.Open(path, flags, 0)
}
