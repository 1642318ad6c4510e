package workflow

import (
	"image"
	"image/draw"
	"slices"
)

// A change within a square of this side is a text cursor or a clock's digit, and nothing to wait for.
const trifle = 20

// changed returns the box around all that differs within r.
func (e *expectation) changed(screen *image.RGBA, r image.Rectangle) (box image.Rectangle) {
	if screen.Rect != e.picture.Rect {
		return e.picture.Rect
	}
	for y := r.Min.Y; y < r.Max.Y; y++ {
		for x := r.Min.X; x < r.Max.X; x++ {
			if e.differs(screen, image.Pt(x, y)) {
				box = box.Union(image.Rect(x, y, x+1, y+1))
			}
		}
	}
	return box
}

func (e *expectation) resembles(screen *image.RGBA) bool {
	box := e.changed(screen, e.picture.Rect)
	return box.Dx() <= trifle && box.Dy() <= trifle
}

// tellApart chooses regions in which the picture differs clearly from each of the screens that came before it.
// The whole screen would not do: a line of text is far less than 5% of it.
func (e *expectation) tellApart(earlier []*image.RGBA) {
	for _, screen := range slices.Backward(earlier) {
		if screen.Rect != e.picture.Rect {
			screen = image.NewRGBA(e.picture.Rect) // a new mode starts out black
		}
		e.ruleOut(screen)
	}
	// A slower replay may see the screen cleared and not yet redrawn, though the recording did not.
	if len(e.regions) > 0 {
		cleared, corner := image.NewRGBA(e.picture.Rect), e.regions[0].Min
		draw.Draw(cleared, cleared.Rect, image.NewUniform(e.picture.At(corner.X, corner.Y)), image.Point{}, draw.Src)
		e.ruleOut(cleared)
	}
}

func (e *expectation) ruleOut(screen *image.RGBA) {
	if _, percent := e.worst(screen); percent < 2*e.tolerance && !e.resembles(screen) {
		e.regions = append(e.regions, e.clearest(screen))
	}
}

// clearest returns a box with many pixels that differ, in which they are far more than the tolerance.
func (e *expectation) clearest(screen *image.RGBA) (box image.Rectangle) {
	for _, tile := range []image.Point{{128, 32}, {64, 16}, {16, 8}, {3, 3}} {
		most := 0
		for y := 0; y < e.picture.Rect.Dy(); y += tile.Y {
			for x := 0; x < e.picture.Rect.Dx(); x += tile.X {
				r := image.Rect(x, y, x+tile.X, y+tile.Y).Intersect(e.picture.Rect)
				if different, _ := e.count(screen, r); different > most {
					most, box = different, r
				}
			}
		}
		box = e.changed(screen, box)
		if different, compared := e.count(screen, box); float64(100*different) >= 3*e.tolerance*float64(compared) {
			break
		}
	}
	return box
}
