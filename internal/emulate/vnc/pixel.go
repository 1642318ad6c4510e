package vnc

import (
	"encoding/binary"
	"image"
)

// pixelFormat is how a viewer wants its pixels.
type pixelFormat struct {
	bytes      int
	bigEndian  bool
	trueColour bool
	most       [3]int // red, green, blue
	shift      [3]int
}

// ours lays a pixel out as image.RGBA does, but for the alpha.
var ours = pixelFormat{bytes: 4, trueColour: true, most: [3]int{255, 255, 255}, shift: [3]int{0, 8, 16}}

// mapped is the colour map that a viewer without true colour is given.
var mapped = pixelFormat{most: [3]int{7, 7, 3}, shift: [3]int{0, 3, 6}}

func oursEncoded() []byte {
	return append(put16([]byte{32, 24, 0, 1}, 255, 255, 255), 0, 8, 16, 0, 0, 0)
}

func (w *wire) pixelFormat() pixelFormat {
	b := w.bytes(16)
	f := pixelFormat{bytes: int(b[0]) / 8, bigEndian: b[2] != 0, trueColour: b[3] != 0, most: mapped.most, shift: mapped.shift}
	if b[0] != 8 && b[0] != 16 && b[0] != 32 {
		w.failf("a pixel cannot have %d bits", b[0])
	}
	for i := 0; i < 3 && f.trueColour; i++ {
		f.most[i], f.shift[i] = int(binary.BigEndian.Uint16(b[4+2*i:])), int(b[10+i])
	}
	return f
}

func colourMap() []byte {
	message := put16([]byte{setColourMap, 0}, 0, 256)
	for i := range 256 {
		for c, most := range mapped.most {
			message = put16(message, (i>>mapped.shift[c]&most)*65535/most)
		}
	}
	return message
}

// appendPixels encodes the part r of a picture, which is black where the picture is not.
func (f *pixelFormat) appendPixels(b []byte, picture *image.RGBA, r image.Rectangle) []byte {
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			c, value := picture.RGBAAt(x, y), uint32(0)
			for i, level := range [3]uint8{c.R, c.G, c.B} {
				value |= uint32((int(level)*f.most[i]+127)/255) << f.shift[i]
			}
			for i := range f.bytes {
				if f.bigEndian {
					i = f.bytes - 1 - i
				}
				b = append(b, byte(value>>(8*i)))
			}
		}
	}
	return b
}

// readPixels reads the part r of a picture, in our format.
func (w *wire) readPixels(picture *image.RGBA, r image.Rectangle) {
	for y := r.Min.Y; y < r.Max.Y && w.err == nil && !r.Empty(); y++ {
		w.hurry()
		row := w.fill(picture.Pix[picture.PixOffset(r.Min.X, y):][:4*r.Dx()])
		for i := 3; i < len(row); i += 4 {
			row[i] = 0xff
		}
	}
}
