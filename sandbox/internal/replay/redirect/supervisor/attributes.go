package supervisor

import (
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/loader"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

const linkFlags = unix.AT_SYMLINK_NOFOLLOW | unix.AT_EMPTY_PATH

func (c *call) chmod() error {
	file, err := c.fileAs(3, 0)
	if err != nil {
		return err
	}
	return file.Chmod(uint32(c.args[2]))
}

func (c *call) chown() error {
	file, err := c.fileAs(4, linkFlags)
	if err != nil {
		return err
	}
	id := func(i int) int {
		if c.int(i) == -1 {
			return -1
		}
		return int(uint32(c.args[i]))
	}
	return file.Chown(id(2), id(3))
}

func (c *call) setTimes() error {
	times, err := c.readTimes()
	if err != nil || times[0].Nsec == unix.UTIME_OMIT && times[1].Nsec == unix.UTIME_OMIT {
		return err
	}
	var file vfs.Node
	if c.args[1] == 0 && c.int(0) != unix.AT_FDCWD {
		file, err = c.descriptor(c.int(0))
	} else {
		file, err = c.fileAs(3, linkFlags)
	}
	if err != nil {
		return err
	}
	return file.SetTimes(times[0], times[1])
}

// readTimes reads the two times of any form of utime.
func (c *call) readTimes() (times [2]unix.Timespec, err error) {
	if c.args[2] == 0 {
		return [2]unix.Timespec{{Nsec: unix.UTIME_NOW}, {Nsec: unix.UTIME_NOW}}, nil
	}
	var fields []uint64
	signed, unit := c.abi.signed, int64(1)
	switch c.row.name {
	case "utime":
		fields, err = c.readWords(c.args[2], 2)
		fields = []uint64{fields[0], 0, fields[1], 0}
	case "utimensat_time64":
		var raw []byte
		raw, err = c.read(c.args[2], 4*8)
		fields, signed = loader.AMD64.Unpack(raw), abis().wide.signed
		fields[1], fields[3] = uint64(uint32(fields[1])), uint64(uint32(fields[3])) // their upper halves are padding
	case "utimensat":
		fields, err = c.readWords(c.args[2], 4)
	default:
		fields, err = c.readWords(c.args[2], 4)
		unit = 1000
	}
	for i := 0; i < len(times) && err == nil; i++ {
		fraction := signed(fields[2*i+1])
		special := unit == 1 && (fraction == unix.UTIME_NOW || fraction == unix.UTIME_OMIT)
		if !special && (fraction < 0 || fraction >= 1e9/unit) {
			err = unix.EINVAL
		}
		times[i] = unix.Timespec{Sec: signed(fields[2*i]), Nsec: fraction * unit}
	}
	return times, err
}

func (c *call) truncate() error {
	size := c.long(2)
	if c.row.name == "truncate64" {
		size = int64(c.args[3]<<32 | c.args[2])
	}
	if size < 0 {
		return unix.EINVAL
	}
	file, err := c.file(0)
	switch {
	case err != nil:
		return err
	case file.Kind() == unix.S_IFDIR:
		return unix.EISDIR
	case file.Kind() != unix.S_IFREG:
		return unix.EINVAL
	}
	if err := file.Permits(unix.W_OK); err != nil {
		return err
	}
	return file.Truncate(c, size)
}

func (c *call) xattrFile() (vfs.Node, error) {
	switch {
	case c.row.byDescriptor:
		return c.file(ofDescriptor)
	case c.row.name == "listxattr" || c.row.name[0] != 'l':
		return c.file(0)
	}
	return c.file(unix.AT_SYMLINK_NOFOLLOW)
}

func (c *call) xattr() (file vfs.Node, name string, err error) {
	const maxName = 255
	file, err = c.xattrFile()
	if err == nil {
		name, err = c.path(c.args[2])
	}
	if err == nil && (name == "" || len(name) > maxName) {
		err = unix.ERANGE
	}
	return file, name, err
}

// returnSized writes value to a buffer of the given size. With a size of 0 it only tells how much there is.
func (c *call) returnSized(address, size uint64, value []byte) error {
	c.value = int64(len(value))
	switch {
	case size == 0:
		return nil
	case size < uint64(len(value)):
		return unix.ERANGE
	}
	return c.memory.Write(address, value)
}

func (c *call) getXattr() error {
	file, name, err := c.xattr()
	if err != nil {
		return err
	}
	value, err := file.Xattr(name)
	if err != nil {
		return err
	}
	return c.returnSized(c.args[3], c.args[4], value)
}

func (c *call) listXattrs() error {
	file, err := c.xattrFile()
	if err != nil {
		return err
	}
	names, err := file.XattrNames()
	if err != nil {
		return err
	}
	return c.returnSized(c.args[2], c.args[3], []byte(strings.Join(append(names, ""), "\x00")))
}

func (c *call) setXattr() error {
	const maxValue = 64 << 10
	file, name, err := c.xattr()
	switch {
	case err != nil:
		return err
	case c.int(5)&^(unix.XATTR_CREATE|unix.XATTR_REPLACE) != 0:
		return unix.EINVAL
	case c.args[4] > maxValue:
		return unix.E2BIG
	}
	value, err := c.read(c.args[3], int(c.args[4]))
	if err != nil {
		return err
	}
	return file.SetXattr(name, value, c.int(5))
}

func (c *call) removeXattr() error {
	file, name, err := c.xattr()
	if err != nil {
		return err
	}
	return file.RemoveXattr(name)
}
