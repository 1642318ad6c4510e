package compare

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"os"

	"example.org/reprise/internal/host/hostfs"
)

// sniffSize is how much of its start tells a file's format.
const sniffSize = 16 << 10

var (
	errBomb     = errors.New("it unpacks to more than the limit")
	errTooLarge = fmt.Errorf("it is past the limit of %d MiB for its format", maxWhole>>20)
)

// source is one version of a file. A member of a container can be read only once.
type source struct {
	*bufio.Reader
	name string
	c    *comparison

	section *io.SectionReader // nil for a member, until it has been spooled
	spool   *os.File
	sum     hash.Hash // of what has been read of a member
	head    headBuffer
}

func (c *comparison) open(name string, r *io.SectionReader) *source {
	s := &source{name: name, c: c, section: r}
	s.Reader = bufio.NewReaderSize(io.TeeReader(c.timed(r), &s.head), sniffSize)
	return s
}

func (c *comparison) openMember(name string, r io.Reader) *source {
	s := &source{name: name, c: c, sum: sha256.New()}
	s.Reader = bufio.NewReaderSize(io.TeeReader(c.unpacked(r), io.MultiWriter(s.sum, &s.head)), sniffSize)
	return s
}

func (s *source) close() {
	if s.spool != nil {
		s.spool.Close()
	}
}

// start returns the first bytes, if nothing has been read yet.
func (s *source) start() []byte {
	start, _ := s.Peek(sniffSize) // reading on meets the error again
	return start
}

// beginning returns as much of the file as a diff takes, and reads on for that.
func (s *source) beginning() []byte {
	_, _ = s.Discard(MaxDiffBytes - len(s.head) + s.Buffered()) // the verdict stands without it
	return s.head
}

// whole returns all that is left.
func (s *source) whole() ([]byte, error) { return readAll(s) }

func readAll(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxWhole+1))
	if len(data) > maxWhole {
		return nil, errTooLarge
	}
	return data, err
}

// random returns the file for reading out of order, if nothing has been read yet.
func (s *source) random() (*io.SectionReader, error) {
	const inMemory = 8 << 20
	if s.section != nil {
		return io.NewSectionReader(s.section, 0, s.section.Size()), nil
	}
	start, err := io.ReadAll(io.LimitReader(s, inMemory))
	if len(start) < inMemory {
		return io.NewSectionReader(bytes.NewReader(start), 0, int64(len(start))), err
	}
	dir := s.c.Scratch
	if dir == "" {
		dir = os.TempDir()
	}
	s.spool, err = hostfs.Unnamed(dir)
	if err != nil {
		return nil, err
	}
	size, err := io.Copy(s.spool, io.MultiReader(bytes.NewReader(start), s))
	return io.NewSectionReader(s.spool, 0, size), err
}

// eachLine passes on what is left a line at a time, with its end and its number.
func (s *source) eachLine(out *sink, fn func(n int, line []byte)) error {
	var long []byte
	for n := 1; out.wanted(); {
		line, err := s.ReadSlice('\n')
		if len(long) > 0 || errors.Is(err, bufio.ErrBufferFull) {
			long = append(long, line...)
			line = long
		}
		switch {
		case len(line) > maxWhole:
			return errTooLarge
		case errors.Is(err, bufio.ErrBufferFull):
			continue
		case len(line) > 0:
			fn(n, line)
		}
		if err != nil {
			return unlessEOF(err)
		}
		n, long = n+1, long[:0]
	}
	return nil
}

func unlessEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// headBuffer keeps as much as a diff takes.
type headBuffer []byte

func (h *headBuffer) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), MaxDiffBytes-len(*h))]...)
	return len(p), nil
}

// meter ends reading when the comparison is out of time, or has unpacked too
// much. Its errors last, since bufio hands one out only once.
type meter struct {
	from   io.Reader
	c      *comparison
	counts bool
	err    error
}

func (c *comparison) timed(r io.Reader) io.Reader    { return &meter{from: r, c: c} }
func (c *comparison) unpacked(r io.Reader) io.Reader { return &meter{from: r, c: c, counts: true} }

func (m *meter) Read(p []byte) (n int, _ error) {
	switch {
	case m.err != nil:
	case m.c.ctx.Err() != nil:
		m.err = context.Cause(m.c.ctx)
	case m.c.allowance < 0:
		m.err = errBomb
	default:
		n, m.err = m.from.Read(p)
	}
	if m.counts {
		m.c.allowance -= int64(n)
	}
	return n, m.err
}

// exactly returns the next n bytes of r, and fails if there are fewer.
func exactly(r io.Reader, n int64) io.Reader { return &sized{io.LimitedReader{R: r, N: n}} }

type sized struct{ io.LimitedReader }

func (s *sized) Read(p []byte) (int, error) {
	n, err := s.LimitedReader.Read(p)
	if errors.Is(err, io.EOF) && s.N != 0 {
		return n, io.ErrUnexpectedEOF
	}
	return n, err
}

// take returns the next n bytes of r. It does not trust n with memory.
func take(r io.Reader, n int64) ([]byte, error) { return readAll(exactly(r, n)) }

// again returns a source that starts over with the data that has been read from s.
func (c *comparison) again(s *source, data []byte) *source {
	return &source{name: s.name, c: c, Reader: bufio.NewReaderSize(io.MultiReader(bytes.NewReader(data), s), sniffSize)}
}
