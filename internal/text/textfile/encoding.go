package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// An encoding is a Unicode encoding form. The decoders of x/text replace damaged
// input with U+FFFD, which would silently change a path; these stop instead.
type encoding struct {
	width int // bytes in a code unit
	order binary.ByteOrder
}

func (e encoding) String() string { return fmt.Sprintf("UTF-%d", 8*e.width) }

func detect(data []byte) encoding {
	// UTF-32 comes first: its little-endian mark starts with that of UTF-16.
	wide := []encoding{
		{4, binary.LittleEndian}, {4, binary.BigEndian},
		{2, binary.LittleEndian}, {2, binary.BigEndian},
	}
	for _, e := range wide {
		if len(data) >= e.width && e.unit(data) == 0xFEFF {
			return e
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		for _, e := range wide {
			if e.fits(data) {
				return e
			}
		}
	}
	return encoding{width: 1}
}

// fits reports whether data reads as typed text in e. Whatever its language, a
// configuration file has a good share of ASCII, and the wrong form shows none.
func (e encoding) fits(data []byte) bool {
	units, ascii := len(data)/e.width, 0
	for ; len(data) >= e.width; data = data[e.width:] {
		switch u := e.unit(data); {
		case u == 0, u > utf8.MaxRune:
			return false
		case u < utf8.RuneSelf:
			ascii++
		}
	}
	return 4*ascii > units
}

func (e encoding) unit(data []byte) uint32 {
	if e.width == 2 {
		return uint32(e.order.Uint16(data))
	}
	return e.order.Uint32(data)
}

// decode returns the text up to the first damage, and whether that is all of it.
func (e encoding) decode(data []byte) (text string, whole bool) {
	if e.width == 1 {
		return string(data), true
	}
	var out strings.Builder
	for len(data) >= e.width {
		r, n := rune(e.unit(data)), e.width
		if e.width == 2 && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, rune(e.unit(data[2:]))); pair != utf8.RuneError {
				r, n = pair, 4
			}
		}
		if !utf8.ValidRune(r) {
			break
		}
		out.WriteRune(r)
		data = data[n:]
	}
	return out.String(), len(data) == 0
}
