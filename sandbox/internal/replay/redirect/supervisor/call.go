package supervisor

import (
	"encoding/binary"
	"errors"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// call is one system call of a thread, and its answer.
type call struct {
	supervisor *supervisor
	fs         *vfs.FS
	task       *task
	memory     tracee.Memory
	abi        *abi
	row        *row
	number     int
	raw        [6]uint64 // as the thread gave them
	args       [6]uint64 // in the order of the row's handler

	id        uint64 // of its notification
	detached  bool
	waiter    *waiter
	firstPath struct {
		address uint64
		text    string
	}

	value   int64
	gift    *tracee.Gift // a descriptor to return, which is ours to close
	err     error
	changed bool // it has done what must not be done twice
}

var native = binary.NativeEndian

func (s *supervisor) newCall(t *task, a *abi, number int, args [6]uint64) *call {
	c := &call{supervisor: s, fs: s.FS, task: t, memory: tracee.Memory(t.id), abi: a, row: a.row(number), number: number, raw: args, args: args}
	c.changed = c.row.changes
	if c.row.noted {
		t.wait = tracee.Wait{Number: number, Args: args}
	}
	if c.row.operands != nil {
		c.args = [6]uint64{}
		for i, o := range c.row.operands {
			c.args[i] = o.of(args)
		}
	}
	return c
}

func (c *call) is(number int, args [6]uint64) bool { return c.number == number && c.raw == args }

func (c *call) release() {
	if c.gift != nil {
		unix.Close(c.gift.FD)
		c.gift = nil
	}
}

// The methods of [vnet.Caller].
func (c *call) Thread() int   { return c.task.id }
func (c *call) Process() int  { return c.task.process.pid }
func (c *call) Cwd() vfs.Node { return c.task.place.cwd }
func (c *call) Umask() uint32 { return c.task.place.umask }

// int returns an argument of that type. The kernel ignores its upper half.
func (c *call) int(i int) int { return int(int32(c.args[i])) }

func (c *call) long(i int) int64 { return c.abi.signed(c.args[i]) }

// returnFD makes a real descriptor the call's result.
func (c *call) returnFD(fd int, closeOnExec bool) {
	c.gift = &tracee.Gift{FD: fd, CloseOnExec: closeOnExec, Return: true}
}

// give hands a descriptor over before the call ends, and returns its number there.
func (c *call) give(g tracee.Gift) (int, error) {
	fd, err := c.supervisor.listener.Give(c.id, g)
	if hasGone(err) {
		return -1, errGivenUp
	}
	return fd, err
}

func (c *call) path(address uint64) (string, error) {
	text, err := c.memory.Path(address, &c.supervisor.pathBuf)
	switch {
	case errors.Is(err, unix.ENAMETOOLONG):
		return "", err
	case err != nil:
		return "", unix.EFAULT
	case c.firstPath.address == 0:
		c.firstPath.address, c.firstPath.text = address, text
	}
	return text, nil
}

// query reads the path in the argument after the i'th, which is the directory that it starts from.
func (c *call) query(i int) (q vfs.Query, err error) {
	q.Path, err = c.path(c.args[i+1])
	if err == nil && q.Path != "" && q.Path[0] != '/' {
		q.From, err = c.directory(c.int(i))
	}
	return q, err
}

func (c *call) directory(fd int) (vfs.Node, error) {
	if fd == unix.AT_FDCWD {
		return c.Cwd(), nil
	}
	return c.descriptor(fd)
}

func (c *call) descriptor(fd int) (vfs.Node, error) { return c.fs.Descriptor(c.task.id, fd) }

// ofDescriptor is a flag of our own, for calls such as fchmod that have no path.
const ofDescriptor = 1 << 40

// file returns the file that the first two arguments name, as the AT_ flags say.
func (c *call) file(flags uint64) (vfs.Node, error) {
	if flags&ofDescriptor != 0 {
		return c.descriptor(c.int(0))
	}
	if c.args[1] == 0 && flags&unix.AT_EMPTY_PATH != 0 {
		return c.directory(c.int(0))
	}
	q, err := c.query(0)
	switch {
	case err != nil:
		return nil, err
	case q.Path == "" && flags&unix.AT_EMPTY_PATH != 0:
		return c.directory(c.int(0))
	}
	q.Follow = flags&unix.AT_SYMLINK_NOFOLLOW == 0
	return c.fs.Get(c, q)
}

// flags returns an argument that holds AT_ flags, if it has none but the allowed ones.
func (c *call) flags(i int, allowed uint64) (uint64, error) {
	flags := uint64(uint32(c.args[i]))
	if c.row.byDescriptor {
		return ofDescriptor, nil
	}
	if flags&^allowed != 0 {
		return 0, unix.EINVAL
	}
	return flags, nil
}

// fileAs is file for a call whose i'th argument holds the flags.
func (c *call) fileAs(i int, allowed uint64) (vfs.Node, error) {
	flags, err := c.flags(i, allowed)
	if err != nil {
		return nil, err
	}
	return c.file(flags)
}

func (c *call) read(address uint64, size int) ([]byte, error) {
	buf := make([]byte, size)
	return buf, c.memory.Read(address, buf)
}

func (c *call) readUint32(address uint64) (uint32, error) {
	raw, err := c.read(address, 4)
	return native.Uint32(raw), err
}

func (c *call) writeUint32(address uint64, value uint32) error {
	return c.memory.Write(address, native.AppendUint32(nil, value))
}

// readWords reads count values of the size of a pointer.
func (c *call) readWords(address uint64, count int) ([]uint64, error) {
	raw, err := c.read(address, count*c.abi.Word)
	return c.abi.Unpack(raw), err
}
