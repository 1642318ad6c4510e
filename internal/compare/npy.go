package compare

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strconv"
)

// floatType is how the elements of an array are stored.
type floatType struct {
	size  int
	order binary.ByteOrder
}

func (t floatType) at(data []byte) float64 {
	if t.size == 4 {
		return float64(math.Float32frombits(t.order.Uint32(data)))
	}
	return math.Float64frombits(t.order.Uint64(data))
}

var npyFloats = lazily(`^\{'descr': '([<>])(f4|f8|c8|c16)',`)

// readNPY gives arrays of real and complex floats to the tolerance. Others must be equal.
func readNPY(in *source, out *sink) error {
	start, err := take(in, 8)
	if err != nil {
		return err
	}
	width := int64(4)
	if start[6] == 1 {
		width = 2
	}
	size, err := take(in, width)
	if err != nil {
		return err
	}
	header, err := take(in, int64(littleEndian(size)))
	if err != nil {
		return err
	}
	out.exact("the version", start)
	out.shown("the type and shape", string(bytes.TrimSpace(header)))
	match := npyFloats().FindSubmatch(header)
	if match == nil {
		out.stream("the array", in)
		return nil
	}
	t := floatType{8, binary.LittleEndian}
	if name := string(match[2]); name == "f4" || name == "c8" {
		t.size = 4
	}
	if match[1][0] == '>' {
		t.order = binary.BigEndian
	}
	var block bytes.Buffer
	for n := 1; err == nil && out.wanted(); n += block.Len() / t.size {
		block.Reset()
		_, err = io.CopyN(&block, in, 64<<10)
		out.emit(piece{kind: floatsPiece, where: "value", number: n, data: block.Bytes(), floats: t})
	}
	return unlessEOF(err)
}

func (c *comparison) floats(in string, p, q *piece) {
	t := p.floats
	if len(p.data) != len(q.data) || len(p.data)%t.size != 0 || t != q.floats {
		c.differ(within("in the size of the array", in))
		return
	}
	for i := 0; i < len(p.data); i += t.size {
		if bytes.Equal(p.data[i:i+t.size], q.data[i:i+t.size]) {
			continue
		}
		a, b := t.at(p.data[i:]), t.at(q.data[i:])
		relative, finite := apart(a, b)
		if math.IsNaN(a) && math.IsNaN(b) {
			relative, finite = leastApart, true // processors differ in the sign that they give it
		}
		if finite && (relative <= c.Tolerance || len(c.Changes) == maxChanges) {
			c.stray(relative, "") // nothing more to describe
			continue
		}
		where := within(fmt.Sprint("value ", p.number+i/t.size), in)
		if finite {
			c.stray(relative, where)
		} else {
			c.differ("in " + where)
		}
		c.change(where, strconv.AppendFloat(nil, a, 'g', -1, 8*t.size), strconv.AppendFloat(nil, b, 'g', -1, 8*t.size))
	}
}
