package compare

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
)

const (
	pngMagic = "\x89PNG\r\n\x1a\n"
	// maxPixels allows an A1 poster at 300 dots an inch.
	maxPixels = 100e6

	imageNotes = "the notes in the image"
)

var exifDates = newRule(creationDate, `(\d{4}:\d\d:\d\d \d\d:\d\d:\d\d)\x00`)

// Decode returns the picture in a PNG or JPEG file, unless it has more pixels than the limit.
func Decode(data []byte, limit float64) (image.Image, error) {
	decodeConfig, decode := jpeg.DecodeConfig, jpeg.Decode
	if bytes.HasPrefix(data, []byte(pngMagic)) {
		decodeConfig, decode = png.DecodeConfig, png.Decode
	}
	config, err := decodeConfig(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	if float64(config.Width)*float64(config.Height) > limit {
		return nil, fmt.Errorf("it has more than %.0f million pixels", limit/1e6)
	}
	return decode(bytes.NewReader(data))
}

func (s *sink) pixels(data []byte) error {
	picture, err := Decode(data, maxPixels)
	if err != nil {
		return err
	}
	bounds := picture.Bounds()
	s.shown("the size in pixels", fmt.Sprintf("%d × %d", bounds.Dx(), bounds.Dy()))
	var row []byte
	for y := bounds.Min.Y; y < bounds.Max.Y && s.wanted(); y++ {
		row = row[:0]
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			row = binary.BigEndian.AppendUint64(row, channels(picture.At(x, y)))
		}
		s.emit(piece{kind: exactPiece, where: "the pixels of row", number: y + 1, data: row})
	}
	return nil
}

// channels packs a colour without multiplying it by its alpha, which would lose data.
func channels(c color.Color) uint64 {
	r, g, b, a := c.RGBA()
	switch c := c.(type) {
	case color.NRGBA:
		r, g, b = uint32(c.R)*0x101, uint32(c.G)*0x101, uint32(c.B)*0x101
	case color.NRGBA64:
		r, g, b = uint32(c.R), uint32(c.G), uint32(c.B)
	}
	return uint64(r)<<48 | uint64(g)<<32 | uint64(b)<<16 | uint64(a)
}

func readPNG(in *source, out *sink) error {
	data, err := in.whole()
	if err != nil {
		return err
	}
	if err := out.pixels(data); err != nil {
		return err
	}
	c := cursor{rest: data[len(pngMagic):]}
	for name := ""; name != "IEND" && c.err == nil; {
		size := c.big(4)
		name = string(c.bytes(4))
		body := c.bytes(size)
		c.bytes(4) // the decoder has checked the sum
		switch name {
		case "IHDR", "IDAT", "IEND", "PLTE", "tRNS":
		case "tIME":
			out.stamp(creationDate, body)
		case "tEXt", "zTXt", "iTXt":
			out.stamp(imageNotes, body)
		default: // such as gamma, scale, and the further frames of an animation
			out.exact("the chunk "+name, out.without(body, exifDates))
		}
	}
	out.exact("what follows the image", c.rest)
	return c.err
}

// Markers of JPEG.
const (
	jpegEnd                    = 0xd9
	jpegFirstApp, jpegLastApp  = 0xe0, 0xef
	jpegComment                = 0xfe
	jpegRestart0, jpegRestart7 = 0xd0, 0xd7
)

func readJPEG(in *source, out *sink) error {
	data, err := in.whole()
	if err != nil {
		return err
	}
	if err := out.pixels(data); err != nil {
		return err
	}
	c := cursor{rest: data[2:]}
	for c.err == nil {
		marker, err := nextJPEGMarker(&c)
		if err != nil || marker == jpegEnd {
			out.exact("what follows the image", c.rest)
			return err
		}
		body := c.bytes(c.big(2) - 2)
		if marker == jpegComment {
			out.stamp(imageNotes, body)
		} else if marker >= jpegFirstApp && marker <= jpegLastApp { // such as orientation and colour profile
			out.exact("the metadata", out.without(out.without(body, exifDates), xmpStamps...))
		}
	}
	return c.err
}

// nextJPEGMarker skips coded pixels, in which 0xff is followed by 0 or a restart.
func nextJPEGMarker(c *cursor) (byte, error) {
	for i := 0; i+1 < len(c.rest); i++ {
		if m := c.rest[i+1]; c.rest[i] == 0xff && m != 0 && m != 0xff && (m < jpegRestart0 || m > jpegRestart7) {
			c.rest = c.rest[i+2:]
			return m, nil
		}
	}
	return 0, io.ErrUnexpectedEOF
}
