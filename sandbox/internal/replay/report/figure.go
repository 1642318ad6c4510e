package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image"
	"image/color"
	"image/png"

	"example.org/reprise/internal/compare"
)

// figure is a picture in both versions, as data URLs. A browser runs no script in an SVG image.
type figure struct {
	Where         string
	PDF           bool
	Recorded, Now template.URL
	// Difference is empty for drawings and huge images, which the browser lays over each other.
	Difference      template.URL
	Changed, Pixels int
}

func newFigure(f compare.Figure) figure {
	shown := figure{Where: f.Where, PDF: f.MediaType == "application/pdf", Recorded: dataURL(f.MediaType, f.Recorded), Now: dataURL(f.MediaType, f.Now)}
	const maxPixels = 20e6
	a, errA := compare.Decode(f.Recorded, maxPixels)
	b, errB := compare.Decode(f.Now, maxPixels)
	if errA != nil || errB != nil || a.Bounds() != b.Bounds() {
		return shown
	}
	marked, changed := difference(a, b)
	var file bytes.Buffer
	if png.Encode(&file, marked) == nil {
		shown.Difference, shown.Changed, shown.Pixels = dataURL("image/png", file.Bytes()), changed, len(marked.Pix)
	}
	return shown
}

// difference returns a pale copy of a, with the pixels that differ in red.
func difference(a, b image.Image) (marked *image.Paletted, changed int) {
	const white, pale, red = 0, 1, 2
	bounds := a.Bounds()
	marked = image.NewPaletted(bounds, color.Palette{white: color.White, pale: color.Gray{Y: 0xdd}, red: color.RGBA{R: 0xd0, A: 0xff}})
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			was := color.RGBA64Model.Convert(a.At(x, y))
			r, g, blue, alpha := was.RGBA()
			if was != color.RGBA64Model.Convert(b.At(x, y)) {
				marked.SetColorIndex(x, y, red)
				changed++
			} else if r+g+blue < 2*alpha {
				marked.SetColorIndex(x, y, pale)
			}
		}
	}
	return marked, changed
}

// dataURL takes its media type from the table of formats, never from a file.
func dataURL(mediaType string, data []byte) template.URL {
	return template.URL("data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(data))
}
