package supervisor

import (
	"golang.org/x/sys/unix"
)

func (c *call) make(i int, mode uint32, target string) error {
	q, err := c.query(i)
	if err != nil {
		return err
	}
	return c.fs.Make(c, q, mode, target)
}

func (c *call) mkdir() error { return c.make(0, unix.S_IFDIR|uint32(c.args[2])&0o1777, "") }

func (c *call) mknod() error {
	mode := uint32(uint16(c.args[2]))
	switch mode & unix.S_IFMT {
	case 0:
		mode |= unix.S_IFREG
	case unix.S_IFREG, unix.S_IFIFO, unix.S_IFSOCK, unix.S_IFCHR, unix.S_IFBLK:
	case unix.S_IFDIR:
		return unix.EPERM
	default:
		return unix.EINVAL
	}
	return c.make(0, mode, "")
}

func (c *call) symlink() error {
	target, err := c.path(c.args[0])
	switch {
	case err != nil:
		return err
	case target == "":
		return unix.ENOENT
	}
	return c.make(1, unix.S_IFLNK|0o777, target)
}

func (c *call) link() error {
	flags, err := c.flags(4, unix.AT_SYMLINK_FOLLOW|unix.AT_EMPTY_PATH)
	if err != nil {
		return err
	}
	if flags&unix.AT_SYMLINK_FOLLOW == 0 {
		flags |= unix.AT_SYMLINK_NOFOLLOW
	}
	file, err := c.file(flags)
	if err != nil {
		return err
	}
	q, err := c.query(2)
	if err != nil {
		return err
	}
	return c.fs.Link(c, file, q)
}

func (c *call) unlink() error {
	flags, err := c.flags(2, unix.AT_REMOVEDIR)
	if err != nil {
		return err
	}
	q, err := c.query(0)
	switch {
	case err != nil:
		return err
	case flags != 0:
		return c.fs.Rmdir(c, q)
	}
	return c.fs.Unlink(c, q)
}

func (c *call) rename() error {
	from, err := c.query(0)
	if err != nil {
		return err
	}
	to, err := c.query(2)
	if err != nil {
		return err
	}
	return c.fs.Rename(c, from, to, uint(uint32(c.args[4])))
}
