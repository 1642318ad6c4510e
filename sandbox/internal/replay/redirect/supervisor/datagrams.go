package supervisor

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vnet"
)

// datagramSocket returns the socket in the first argument, or errContinue if its messages need nothing of us.
func (c *call) datagramSocket() (*vnet.Socket, error) {
	if s, _ := c.ownSocket(); s.Datagrams() { // the kernel will say what is wrong
		return s, nil
	}
	return nil, errContinue
}

// sending is datagramSocket for a call with the given flags.
func (c *call) sending(flags int) (*vnet.Socket, error) {
	if flags&unix.MSG_FASTOPEN != 0 {
		return nil, unix.EOPNOTSUPP // it would connect behind our back
	}
	return c.datagramSocket()
}

func (c *call) sendTo() error {
	s, err := c.sending(c.int(3))
	if err != nil {
		return err
	}
	return c.sendPieces(s, []uint64{c.args[1], c.args[2]}, c.args[4], c.int(5), c.int(3))
}

// sendPieces sends one datagram. pieces are pairs of an address and a size.
func (c *call) sendPieces(s *vnet.Socket, pieces []uint64, to uint64, toSize, flags int) (err error) {
	var address, data []byte
	if to != 0 {
		address, err = c.readAddress(to, toSize)
	}
	for piece := range slices.Chunk(pieces, 2) {
		if piece[1] > uint64(vnet.MaxDatagram-len(data)) {
			return unix.EMSGSIZE
		}
		part, readErr := c.read(piece[0], int(piece[1]))
		data, err = append(data, part...), errors.Join(err, readErr)
	}
	if err != nil {
		return err
	}
	c.value = int64(len(data))
	return s.Send(c, data, address, flags)
}

// The words of a struct msghdr.
const (
	msgName = iota
	msgNameSize
	msgPieces
	msgPieceCount
	msgControl
	msgControlSize
	msgFlags
)

func (c *call) readMessage() (header, pieces []uint64, err error) {
	const maxPieces = 1024
	header, err = c.readWords(c.args[1], msgFlags)
	switch {
	case err != nil:
		return nil, nil, err
	case header[msgPieceCount] > maxPieces:
		return nil, nil, unix.EMSGSIZE
	}
	pieces, err = c.readWords(header[msgPieces], 2*int(header[msgPieceCount]))
	return header, pieces, err
}

func (c *call) sendMessage() error {
	s, err := c.sending(c.int(2))
	if err != nil {
		return err
	}
	header, pieces, err := c.readMessage()
	switch {
	case err != nil:
		return err
	case header[msgControlSize] > 0 && s.IsUnix():
		return unix.EOPNOTSUPP // we cannot take descriptors out of a process
	}
	return c.sendPieces(s, pieces, header[msgName], int(int32(header[msgNameSize])), c.int(2))
}

// receivePieces receives one datagram, and reports whether it was cut short.
func (c *call) receivePieces(s *vnet.Socket, pieces []uint64, flags int) (from []byte, cut bool, err error) {
	room := uint64(0)
	for piece := range slices.Chunk(pieces, 2) {
		room += min(piece[1], vnet.MaxDatagram)
	}
	buf := make([]byte, min(room, vnet.MaxDatagram))
	size, from, err := s.Receive(c, buf, flags)
	if err != nil {
		return nil, false, err
	}
	rest := buf[:min(size, len(buf))]
	c.value = int64(len(rest))
	if flags&unix.MSG_TRUNC != 0 {
		c.value = int64(size)
	}
	for piece := range slices.Chunk(pieces, 2) {
		n := min(uint64(len(rest)), piece[1])
		rest, err = rest[n:], errors.Join(err, c.memory.Write(piece[0], rest[:n]))
	}
	return from, size > len(buf), err
}

func (c *call) receiveFrom() error {
	s, err := c.datagramSocket()
	if err != nil {
		return err
	}
	from, _, err := c.receivePieces(s, []uint64{c.args[1], c.args[2]}, c.int(3))
	if err != nil || c.args[4] == 0 {
		return err
	}
	return c.writeAddress(c.args[4], c.args[5], from)
}

func (c *call) receiveMessage() error {
	s, err := c.datagramSocket()
	if err != nil {
		return err
	}
	header, pieces, err := c.readMessage()
	if err != nil {
		return err
	}
	from, cut, err := c.receivePieces(s, pieces, c.int(2))
	if err != nil {
		return err
	}
	field := func(index int) uint64 { return c.args[1] + uint64(index*c.abi.Word) }
	flags := uint32(0)
	if cut {
		flags = unix.MSG_TRUNC
	}
	if header[msgName] != 0 {
		err = c.writeAddress(header[msgName], field(msgNameSize), from)
	}
	return errors.Join(err, c.memory.Write(field(msgControlSize), c.abi.Pack(0)), c.writeUint32(field(msgFlags), flags))
}

// manyMessages has a program fall back on one message at a time.
func (c *call) manyMessages() error {
	if _, err := c.sending(c.int(3)); err != nil {
		return err
	}
	return unix.ENOSYS
}
