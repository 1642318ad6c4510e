package machine

import (
	"fmt"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

// A Mount is a mounted file system.
type Mount struct {
	Point  string
	Type   string
	Device uint64 // st_dev of its files, except on btrfs subvolumes and some overlays
}

// Mounts returns the mounts that this process sees, in the kernel's order.
func Mounts() ([]Mount, error) {
	infos, err := mountinfo.GetMounts(nil)
	if err != nil {
		return nil, fmt.Errorf("list mounts: %w", err)
	}
	return toMounts(infos), nil
}

func toMounts(infos []*mountinfo.Info) []Mount {
	mounts := make([]Mount, len(infos))
	for i, info := range infos {
		mounts[i] = Mount{Point: info.Mountpoint, Type: info.FSType, Device: unix.Mkdev(uint32(info.Major), uint32(info.Minor))}
	}
	return mounts
}
