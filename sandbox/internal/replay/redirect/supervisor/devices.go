package supervisor

import (
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// A request of ioctl has a type in its second byte. The kernel's ioctl-number.rst lists them.
const requestType = 0xff00

// withDevices widens the policy of ioctl for a run that has been granted devices.
//
// A device's request holds pointers, so only the program itself can make it, and another
// thread could replace the descriptor after we have looked at it. So the requests of
// file systems stay refused whatever the descriptor is.
func withDevices(usual policy) policy {
	widened := slices.Clone(usual[:len(usual)-1])
	// NVIDIA, DRM, ROCm and WSL. A GPU gets too many requests for each to come here.
	for _, gpu := range []uint32{'F', 'd', 'K', 'G'} {
		widened = append(widened, when(allow, masked(1, requestType, gpu<<8)))
	}
	// What GPUs hand out are no devices: dma-buf and sync_file.
	for _, shared := range []uint32{'b', '>'} {
		widened = append(widened, when(allow, masked(1, requestType, shared<<8)))
	}
	// Most file systems, their generation numbers, XFS, FAT, NILFS, their ids, ZFS, Btrfs, Ceph, bcachefs, SMB and F2FS.
	for _, files := range []uint32{'f', 'v', 'X', 'r', 'n', 0x15, 0x5a, 0x94, 0x97, 0xbc, 0xcf, 0xf5} {
		widened = append(widened, when(refuse(unix.ENOTTY), masked(1, requestType, files<<8)))
	}
	return append(widened, otherwise(notify))
}

// control answers the ioctls that the filter leaves open.
func (c *call) control() error {
	if uint32(c.args[1])&requestType == unix.SIOCGIFCONF&requestType {
		return c.interfaceControl()
	}
	file, err := c.descriptor(c.int(0))
	switch {
	case err != nil:
		return err
	case vfs.IsGrantedDevice(file):
		return errContinue
	}
	return unix.ENOTTY
}
