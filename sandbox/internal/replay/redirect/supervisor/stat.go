package supervisor

import (
	"encoding/binary"
	"math"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

const statFlags = unix.AT_SYMLINK_NOFOLLOW | unix.AT_EMPTY_PATH | unix.AT_NO_AUTOMOUNT | unix.AT_STATX_SYNC_TYPE

// bytesOf returns the memory of a struct that has the kernel's layout.
func bytesOf[T unix.Stat_t | unix.Statx_t | unix.Statfs_t | unix.Utsname](v *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v))
}

// encode lays out a struct of a 32-bit program, which has no padding.
func encode[T narrowStat | narrowStat64 | narrowStatfs | narrowStatfs64](v T) []byte {
	raw, _ := binary.Append(nil, native, v) // each has a fixed size
	return raw
}

func (c *call) describe(flagsAt int, st *unix.Stat_t) error {
	file, err := c.fileAs(flagsAt, statFlags)
	if err != nil {
		return err
	}
	return file.Stat(st)
}

// narrowStat is struct stat of a 32-bit program.
type narrowStat struct {
	Dev, Ino                    uint32
	Mode, Nlink, UID, GID       uint16
	Rdev, Size, Blksize, Blocks uint32
	Times                       [6]uint32
	_                           [2]uint32
}

// narrowStat64 is its struct stat64.
type narrowStat64 struct {
	Dev                   uint64
	_, ShortIno           uint32
	Mode, Nlink, UID, GID uint32
	Rdev                  uint64
	_                     uint32
	Size                  int64
	Blksize               uint32
	Blocks                int64
	Times                 [6]uint32
	Ino                   uint64
}

func (c *call) stat() error {
	var st unix.Stat_t
	if err := c.describe(3, &st); err != nil {
		return err
	}
	if !c.abi.isNarrow() {
		return c.memory.Write(c.args[2], bytesOf(&st))
	}
	times := [6]uint32{uint32(st.Atim.Sec), uint32(st.Atim.Nsec), uint32(st.Mtim.Sec), uint32(st.Mtim.Nsec), uint32(st.Ctim.Sec), uint32(st.Ctim.Nsec)}
	switch {
	case strings.HasSuffix(c.row.name, "64"):
		return c.memory.Write(c.args[2], encode(narrowStat64{Dev: st.Dev, ShortIno: uint32(st.Ino), Mode: st.Mode, Nlink: uint32(st.Nlink),
			UID: st.Uid, GID: st.Gid, Rdev: st.Rdev, Size: st.Size, Blksize: uint32(st.Blksize), Blocks: st.Blocks, Times: times, Ino: st.Ino}))
	case st.Size > math.MaxInt32, st.Ino > math.MaxUint32:
		return unix.EOVERFLOW
	}
	return c.memory.Write(c.args[2], encode(narrowStat{Dev: uint32(st.Dev), Ino: uint32(st.Ino), Mode: uint16(st.Mode), Nlink: uint16(st.Nlink),
		UID: uint16(st.Uid), GID: uint16(st.Gid), Rdev: uint32(st.Rdev), Size: uint32(st.Size), Blksize: uint32(st.Blksize), Blocks: uint32(st.Blocks), Times: times}))
}

func (c *call) statx() error {
	var st unix.Stat_t
	if err := c.describe(2, &st); err != nil {
		return err
	}
	stamp := func(t unix.Timespec) unix.StatxTimestamp {
		return unix.StatxTimestamp{Sec: t.Sec, Nsec: uint32(t.Nsec)}
	}
	return c.memory.Write(c.args[4], bytesOf(&unix.Statx_t{
		Mask: unix.STATX_BASIC_STATS, Blksize: uint32(st.Blksize), Nlink: uint32(st.Nlink), Uid: st.Uid, Gid: st.Gid, Mode: uint16(st.Mode),
		Ino: st.Ino, Size: uint64(st.Size), Blocks: uint64(st.Blocks), Atime: stamp(st.Atim), Ctime: stamp(st.Ctim), Mtime: stamp(st.Mtim),
		Rdev_major: unix.Major(st.Rdev), Rdev_minor: unix.Minor(st.Rdev), Dev_major: unix.Major(st.Dev), Dev_minor: unix.Minor(st.Dev),
	}))
}

// narrowStatfs is struct statfs of a 32-bit program.
type narrowStatfs struct {
	Type, Bsize uint32
	Counts      [5]uint32
	Rest        [9]uint32
}

// narrowStatfs64 is its struct statfs64.
type narrowStatfs64 struct {
	Type, Bsize uint32
	Counts      [5]uint64
	Rest        [9]uint32
}

func (c *call) statfs() error {
	file, err := c.fileAs(3, 0)
	if err != nil {
		return err
	}
	var st unix.Statfs_t
	if err := file.StatFS(&st); err != nil {
		return err
	}
	if !c.abi.isNarrow() {
		return c.memory.Write(c.args[2], bytesOf(&st))
	}
	long := narrowStatfs64{Type: uint32(st.Type), Bsize: uint32(st.Bsize), Counts: [5]uint64{st.Blocks, st.Bfree, st.Bavail, st.Files, st.Ffree},
		Rest: [9]uint32{uint32(st.Fsid.Val[0]), uint32(st.Fsid.Val[1]), uint32(st.Namelen), uint32(st.Frsize), uint32(st.Flags)}}
	if strings.HasSuffix(c.row.name, "64") {
		return c.memory.Write(c.args[2], encode(long))
	}
	short := narrowStatfs{Type: long.Type, Bsize: long.Bsize, Rest: long.Rest}
	for i, count := range long.Counts {
		short.Counts[i] = uint32(min(count, math.MaxUint32))
	}
	return c.memory.Write(c.args[2], encode(short))
}

func (c *call) access() error {
	mode := uint32(c.args[2])
	if mode&^(unix.R_OK|unix.W_OK|unix.X_OK) != 0 {
		return unix.EINVAL
	}
	file, err := c.fileAs(3, unix.AT_SYMLINK_NOFOLLOW|unix.AT_EMPTY_PATH|unix.AT_EACCESS)
	if err != nil || mode == unix.F_OK {
		return err
	}
	return file.Permits(mode)
}
