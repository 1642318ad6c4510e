package compare

import (
	"errors"
	"io"
)

var errMalformed = errors.New("it is malformed")

// cursor reads binary fields. Past the end it gives nothing, and remembers that.
type cursor struct {
	rest []byte
	err  error
}

func (c *cursor) bytes(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.rest, c.err = nil, io.ErrUnexpectedEOF
		return nil
	}
	field := c.rest[:n]
	c.rest = c.rest[n:]
	return field
}

func (c *cursor) big(size uint64) uint64    { return bigEndian(c.bytes(size)) }
func (c *cursor) little(size uint64) uint64 { return littleEndian(c.bytes(size)) }

func bigEndian(field []byte) (n uint64) {
	for _, b := range field {
		n = n<<8 | uint64(b)
	}
	return n
}

func littleEndian(field []byte) (n uint64) {
	for i, b := range field {
		n |= uint64(b) << (8 * i)
	}
	return n
}

// cursorAt returns a cursor over n bytes of a file, or as many as there are.
func cursorAt(file *io.SectionReader, offset, n uint64) *cursor {
	size := uint64(file.Size())
	if offset > size || min(n, size-offset) > maxWhole {
		return &cursor{err: errMalformed}
	}
	data := make([]byte, min(n, size-offset))
	_, err := file.ReadAt(data, int64(offset))
	return &cursor{data, unlessEOF(err)}
}

func padded(n, unit uint64) uint64 { return (n + unit - 1) / unit * unit }
