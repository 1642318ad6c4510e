package workflow

import (
	"bytes"
	"cmp"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/png"
	"io"
	"slices"

	"example.org/reprise/internal/emulate/vnc"
)

// sameShade is how far a colour's channels may differ, as they do between 16 and 24 bits a pixel.
const sameShade = 12

// expectation is a sight, ready to be compared.
type expectation struct {
	picture   *image.RGBA
	regions   []image.Rectangle
	masks     []image.Rectangle
	tolerance float64
	ink       []image.Point // that has to be there as well
}

func rectangles(rects []Rect) []image.Rectangle {
	list := make([]image.Rectangle, len(rects))
	for i, r := range rects {
		list[i] = r.rectangle()
	}
	return list
}

func (w *Workflow) expect(s *Sight) (*expectation, error) {
	picture, err := w.readPicture(s.Wait)
	if err != nil {
		return nil, fmt.Errorf("the picture %s: %w", s.Wait, err)
	}
	tolerance := cmp.Or(s.Tolerance, w.Tolerance)
	e := &expectation{picture: picture, regions: rectangles(s.Regions), masks: rectangles(slices.Concat(w.Masks, s.Masks)), tolerance: *cmp.Or(tolerance, new(usualTolerance))}
	switch {
	case len(e.regions) > 0:
	case tolerance != nil:
		e.regions = []image.Rectangle{picture.Rect}
	default:
		e.watchWhole()
	}
	return e, nil
}

func (w *Workflow) readPicture(name string) (*image.RGBA, error) {
	f, err := w.Folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	var header bytes.Buffer
	size, err := png.DecodeConfig(io.TeeReader(f, &header))
	if err != nil {
		return nil, err
	}
	if size.Width > vnc.MaxSide || size.Height > vnc.MaxSide {
		return nil, fmt.Errorf("%d×%d is past the limit of %d×%[3]d", size.Width, size.Height, vnc.MaxSide)
	}
	decoded, err := png.Decode(io.MultiReader(&header, f))
	if err != nil {
		return nil, err
	}
	picture := image.NewRGBA(decoded.Bounds())
	draw.Draw(picture, picture.Rect, decoded, image.Point{}, draw.Src)
	return picture, nil
}

// masked is true also where someone has made the picture transparent.
func (e *expectation) masked(p image.Point) bool {
	return e.picture.Pix[e.picture.PixOffset(p.X, p.Y)+3] != 0xff || slices.ContainsFunc(e.masks, p.In)
}

// differs needs a screen of the picture's size.
func (e *expectation) differs(screen *image.RGBA, p image.Point) bool {
	i := e.picture.PixOffset(p.X, p.Y)
	for c := i; c < i+3; c++ {
		if d := int(e.picture.Pix[c]) - int(screen.Pix[c]); d > sameShade || d < -sameShade {
			return !e.masked(p)
		}
	}
	return false
}

func (e *expectation) count(screen *image.RGBA, r image.Rectangle) (different, compared int) {
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			if p := image.Pt(x, y); e.differs(screen, p) {
				different++
				compared++
			} else if !e.masked(p) {
				compared++
			}
		}
	}
	return different, compared
}

// worst returns the region that differs most, and by what percentage. A screen of another size differs altogether.
func (e *expectation) worst(screen *image.RGBA) (region image.Rectangle, percent float64) {
	if screen.Rect != e.picture.Rect {
		return e.picture.Rect, 100
	}
	for _, r := range e.regions {
		different, compared := e.count(screen, r)
		if p := 100 * float64(different) / float64(max(compared, 1)); p >= percent {
			region, percent = r, p
		}
	}
	return region, percent
}

func (e *expectation) matches(screen *image.RGBA) bool {
	_, percent := e.worst(screen)
	return percent <= e.tolerance && e.inkLost(screen) <= maxInkLost
}

func (e *expectation) explain(screen *image.RGBA) string {
	if screen.Rect != e.picture.Rect {
		return fmt.Sprintf("the screen is %d×%d, not %d×%d", screen.Rect.Dx(), screen.Rect.Dy(), e.picture.Rect.Dx(), e.picture.Rect.Dy())
	}
	r, percent := e.worst(screen)
	if percent <= e.tolerance {
		return fmt.Sprintf("%.0f%% of what the picture shows is missing; give regions or masks if that is right", e.inkLost(screen))
	}
	return fmt.Sprintf("%.1f%% of the region %v differs, and %g%% may", percent, rectOf(r), e.tolerance)
}

// difference shows the picture faintly, lighter within the regions. What differs is red there and yellow elsewhere, and masks are blue.
func (e *expectation) difference(screen *image.RGBA) *image.RGBA {
	out, counted := image.NewRGBA(e.picture.Rect), image.NewAlpha(e.picture.Rect)
	for _, r := range e.regions {
		draw.Draw(counted, r, image.Opaque, image.Point{}, draw.Src)
	}
	for y := range out.Rect.Dy() {
		for x := range out.Rect.Dx() {
			p := image.Pt(x, y)
			grey := color.GrayModel.Convert(e.picture.RGBAAt(x, y)).(color.Gray).Y / 4
			counts, differs := counted.AlphaAt(x, y).A > 0, screen.Rect != out.Rect || e.differs(screen, p)
			c := color.RGBA{grey, grey, grey, 0xff}
			switch {
			case e.masked(p):
				c.B += 128
			case differs && counts:
				c = color.RGBA{0xff, 0, 0, 0xff}
			case differs:
				c = color.RGBA{0xb0, 0xa0, 0, 0xff}
			case counts:
				c = color.RGBA{grey + 128, grey + 128, grey + 128, 0xff}
			}
			out.SetRGBA(x, y, c)
		}
	}
	return out
}
