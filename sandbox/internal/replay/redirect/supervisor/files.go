package supervisor

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

func (c *call) open() error {
	q, err := c.query(0)
	if err != nil {
		return err
	}
	return c.openAs(q, c.int(2), uint32(c.args[3]))
}

func (c *call) openHow() error {
	const resolveFlags = 1<<6 - 1
	size := c.args[3]
	if size < unix.SizeofOpenHow {
		return unix.EINVAL
	}
	raw, err := c.read(c.args[2], int(min(size, 4096)))
	if err != nil {
		return err
	}
	var how unix.OpenHow
	_, _ = binary.Decode(raw, native, &how) // it fits
	switch {
	case slices.Max(append(raw[unix.SizeofOpenHow:], 0)) != 0:
		return unix.E2BIG
	case how.Resolve&^resolveFlags != 0, how.Flags>>32 != 0, how.Mode&^0o7777 != 0:
		return unix.EINVAL
	}
	q, err := c.query(0)
	if err == nil && q.From == nil && how.Resolve&(unix.RESOLVE_IN_ROOT|unix.RESOLVE_BENEATH) != 0 {
		q.From, err = c.directory(c.int(0))
	}
	if err != nil {
		return err
	}
	q.Resolve = how.Resolve
	return c.openAs(q, int(how.Flags), uint32(how.Mode))
}

func (c *call) openAs(q vfs.Query, flags int, mode uint32) error {
	fd, err := c.fs.Open(c, q, flags, mode)
	if err != nil {
		return err
	}
	// Closing a FIFO again would show at its other end.
	c.changed = flags&unix.O_CREAT != 0 || c.detached || flags&unix.O_ACCMODE != unix.O_RDONLY
	c.returnFD(fd, flags&unix.O_CLOEXEC != 0)
	return nil
}

func (c *call) list() error {
	fd, room := c.int(0), int(min(uint32(c.args[2]), 1<<20))
	var records []byte
	tooSmall := false
	replace := func(fresh int, closeOnExec bool) error {
		_, err := c.give(tracee.Gift{FD: fresh, CloseOnExec: closeOnExec, Replace: true, As: fd})
		return err
	}
	err := c.fs.ReadDir(c, fd, replace, func(e vfs.Dirent, next int64) bool {
		longer := c.appendDirent(records, e, next)
		if len(longer) > room {
			tooSmall = len(records) == 0
			return false
		}
		records = longer
		return true
	})
	switch {
	case err != nil:
		return err
	case tooSmall:
		return unix.EINVAL
	}
	c.value = int64(len(records))
	return c.memory.Write(c.args[1], records)
}

// appendDirent appends a struct linux_dirent64, or the older struct linux_dirent.
func (c *call) appendDirent(records []byte, e vfs.Dirent, next int64) []byte {
	kind, word := byte(e.Kind>>12), 8
	modern := c.row.name == "getdents64"
	if !modern {
		word = c.abi.Word
	}
	start := len(records)
	size := (2*word + 2 + 1 + len(e.Name) + 1 + word - 1) &^ (word - 1)
	records = native.AppendUint64(records, e.Ino)[:start+word]
	records = native.AppendUint64(records, uint64(next))[:start+2*word]
	records = native.AppendUint16(records, uint16(size))
	if modern {
		records = append(records, kind)
	}
	records = append(records, e.Name...)
	records = append(records, make([]byte, start+size-len(records))...)
	if !modern {
		records[len(records)-1] = kind
	}
	return records
}

func (c *call) readlink() error {
	if c.int(3) <= 0 {
		return unix.EINVAL
	}
	link, err := c.file(unix.AT_SYMLINK_NOFOLLOW | unix.AT_EMPTY_PATH)
	if err != nil {
		return err
	}
	if link.Kind() != unix.S_IFLNK && c.firstPath.text == "" {
		return unix.ENOENT
	}
	target, err := link.Target(c)
	if err != nil {
		return err
	}
	c.value = int64(min(len(target), c.int(3)))
	return c.memory.Write(c.args[2], []byte(target[:c.value]))
}

func (c *call) getcwd() error {
	if c.task.exec != nil {
		return c.continueExec()
	}
	var st unix.Stat_t
	if err := c.Cwd().Stat(&st); err != nil || st.Nlink == 0 {
		return unix.ENOENT
	}
	path := append([]byte(vfs.Path(c.Cwd())), 0)
	switch {
	case len(path) > unix.PathMax:
		return unix.ENAMETOOLONG
	case uint64(len(path)) > c.args[1]:
		return unix.ERANGE
	}
	c.value = int64(len(path))
	return c.memory.Write(c.args[0], path)
}

func (c *call) chdir() error {
	dir, err := c.fileAs(2, 0)
	if err != nil {
		return err
	}
	if dir.Kind() != unix.S_IFDIR {
		return unix.ENOTDIR
	}
	// Looking "." up asks the host too, where the directory is the host's.
	if _, err := c.fs.Get(c, vfs.Query{From: dir, Path: "."}); err != nil {
		return err
	}
	c.task.place.cwd = dir
	return nil
}

func (c *call) setUmask() error {
	c.value = int64(c.Umask())
	c.task.place.umask = uint32(c.args[0]) & 0o777
	return nil
}
