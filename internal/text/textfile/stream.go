package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Stream is [Decode] for a file of any size, of which only the ASCII matters.
// So legacy code pages and damaged characters pass, and so does CRLF.
func Stream(r io.Reader) io.Reader {
	const look = 16 << 10
	in := bufio.NewReaderSize(r, look)
	head, _ := in.Peek(look) // the next read tells the error
	switch e := detect(head); e.width {
	case 2:
		in.Reset(unicode.UTF16(e.order == binary.LittleEndian, unicode.IgnoreBOM).NewDecoder().Reader(rest(head, r)))
	case 4:
		in.Reset(utf32.UTF32(e.order == binary.LittleEndian, utf32.IgnoreBOM).NewDecoder().Reader(rest(head, r)))
	}
	if head, _ = in.Peek(look); bytes.HasPrefix(head, []byte(byteOrderMark)) {
		_, _ = in.Discard(len(byteOrderMark)) // it has been peeked
	}
	if first := bytes.IndexAny(head, "\r\n"); first >= 0 && !bytes.HasPrefix(bytes.TrimLeft(head[first:], "\r"), []byte("\n")) {
		return bareReturns{in}
	}
	return in
}

func rest(head []byte, r io.Reader) io.Reader {
	return io.MultiReader(bytes.NewReader(bytes.Clone(head)), r)
}

// bareReturns is a file whose lines end in CR alone.
type bareReturns struct{ io.Reader }

func (b bareReturns) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	for i, c := range p[:n] {
		if c == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
