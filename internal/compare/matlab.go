package compare

import (
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
)

const (
	matTextSize   = 116
	matHeaderSize = 128
	matCompressed = 15 // the type of an element
)

// readMAT reads MATLAB's formats 5 to 7, which Octave and SciPy write too. 7.3 is HDF5.
func readMAT(in *source, out *sink) error {
	header, err := take(in, matHeaderSize)
	if err != nil {
		return err
	}
	out.shown("the header", string(out.without(header[:matTextSize], anyDate)))
	out.exact("the header", header[matTextSize:])
	integer := littleEndian
	if string(header[matHeaderSize-2:]) == "MI" {
		integer = bigEndian
	}
	for n := 1; out.wanted(); n++ {
		if _, err := in.Peek(1); err != nil {
			return unlessEOF(err)
		}
		tag, err := take(in, 8)
		if err != nil {
			return err
		}
		where, body := fmt.Sprint("variable ", n), exactly(in, int64(integer(tag[4:])))
		out.exact(where, tag[:4])
		if integer(tag[:4]) != matCompressed {
			out.stream(where, body)
			continue
		}
		content, err := zlib.NewReader(body)
		if err != nil {
			return err
		}
		out.stream(where, content)
		if _, err := io.Copy(io.Discard, body); err != nil {
			return err
		}
	}
	return nil
}
