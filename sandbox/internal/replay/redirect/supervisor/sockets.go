package supervisor

import (
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/harness/tracee"
	"example.org/reprise/sandbox/internal/replay/redirect/vnet"
)

// The kernel is never let to make socket, bind or connect. The other calls are
// harmless on any socket that the program can have, whatever address they carry.

func (c *call) socket() error {
	fd, err := c.supervisor.net.Make(c.int(0), c.int(1), c.int(2))
	if err == nil {
		c.returnFD(fd, c.int(1)&unix.SOCK_CLOEXEC != 0)
	}
	return err
}

func (c *call) socketPair() error {
	pair, err := vnet.Pair(c.int(0), c.int(1))
	if err != nil {
		return err
	}
	var numbers []byte
	for _, fd := range pair {
		defer unix.Close(fd)
		if err == nil {
			fd, err = c.give(tracee.Gift{FD: fd, CloseOnExec: c.int(1)&unix.SOCK_CLOEXEC != 0})
			numbers = native.AppendUint32(numbers, uint32(fd))
		}
	}
	if err != nil {
		return err
	}
	return c.memory.Write(c.args[3], numbers)
}

// ownSocket returns the socket in the first argument. It is nil for one that we did not make.
func (c *call) ownSocket() (*vnet.Socket, error) { return c.supervisor.net.Find(c.task.id, c.int(0)) }

func (c *call) readAddress(address uint64, size int) ([]byte, error) {
	const sockaddrStorage = 128
	if size < 0 || size > sockaddrStorage {
		return nil, unix.EINVAL
	}
	return c.read(address, size)
}

// writeAddress fills a buffer whose size is at sizeAt, and leaves the address's whole size there.
func (c *call) writeAddress(address, sizeAt uint64, raw []byte) error {
	room, err := c.readUint32(sizeAt)
	if err != nil {
		return err
	}
	return c.writeWithin(address, room, sizeAt, raw)
}

func (c *call) writeWithin(address uint64, room uint32, sizeAt uint64, raw []byte) error {
	if int32(room) < 0 {
		return unix.EINVAL
	}
	if err := c.memory.Write(address, raw[:min(len(raw), int(room))]); err != nil {
		return err
	}
	return c.writeUint32(sizeAt, uint32(len(raw)))
}

// withAddress is for bind and connect. A socket that we did not make is connected already.
func (c *call) withAddress(connected unix.Errno, do func(*vnet.Socket, vnet.Caller, []byte) error) error {
	s, err := c.ownSocket()
	if err != nil {
		return err
	}
	raw, err := c.readAddress(c.args[1], c.int(2))
	switch {
	case err != nil:
		return err
	case s == nil:
		return connected
	}
	return do(s, c, raw)
}

func (c *call) bind() error    { return c.withAddress(unix.EINVAL, (*vnet.Socket).Bind) }
func (c *call) connect() error { return c.withAddress(unix.EISCONN, (*vnet.Socket).Connect) }

func (c *call) listen() error {
	s, err := c.ownSocket()
	if err == nil && s != nil {
		err = s.Listen(c)
	}
	// TCP lets a client wait for room without blocking, which we cannot. So its queue stays as long as can be.
	if err != nil || s.Listens() && !s.IsUnix() {
		return err
	}
	return errContinue // which sets the length of the queue
}

// accept lets the kernel do the waiting, and then puts the peer's address right.
func (c *call) accept(*registers) {
	s, _ := c.ownSocket() // the kernel will say what is wrong
	if !s.Listens() {
		return
	}
	room, _ := c.readUint32(c.args[2]) // as above
	c.task.afterCall = func(result int64) {
		if result < 0 {
			return
		}
		peer := s.Accepted(c.task.id, int(result))
		if c.args[1] != 0 {
			_ = c.writeWithin(c.args[1], room, c.args[2], peer) // the kernel has just written there
		}
	}
}

func (c *call) socketName() error {
	s, err := c.ownSocket()
	switch {
	case err != nil:
		return err
	case !s.Virtual():
		return errContinue
	}
	raw := s.LocalAddress()
	if c.row.name == "getpeername" {
		raw, err = s.PeerAddress()
	}
	if err != nil {
		return err
	}
	return c.writeAddress(c.args[1], c.args[2], raw)
}

// keptByKernel reports whether the kernel has the right answer for the option in the arguments.
func (c *call) keptByKernel(s *vnet.Socket) bool {
	return !s.Virtual() || c.int(1) == unix.SOL_SOCKET && !slices.Contains(ownOptions, uint32(c.args[2]))
}

func (c *call) getOption() error {
	s, err := c.ownSocket()
	var value []byte
	switch {
	case err != nil:
		return err
	case c.int(1) == unix.SOL_SOCKET && slices.Contains(refusedOptions, uint32(c.args[2])):
		return unix.ENOPROTOOPT
	case s == nil && c.int(1) == unix.SOL_SOCKET && c.int(2) == unix.SO_PEERCRED:
		value = c.supervisor.net.Credentials(c.Process())
	case c.keptByKernel(s):
		return errContinue
	default:
		value, err = s.Option(c.int(1), c.int(2))
	}
	if err != nil {
		return err
	}
	room, err := c.readUint32(c.args[4])
	if err != nil {
		return err
	}
	return c.writeWithin(c.args[3], room, c.args[4], value[:min(len(value), int(room))])
}

func (c *call) setOption() error {
	const maxValue = 512
	s, err := c.ownSocket()
	switch {
	case err != nil:
		return err
	case c.keptByKernel(s):
		return errContinue
	case c.int(4) < 0 || c.int(4) > maxValue:
		return unix.EINVAL
	}
	value, err := c.read(c.args[3], c.int(4))
	if err != nil {
		return err
	}
	return s.SetOption(c.int(1), c.int(2), value)
}
