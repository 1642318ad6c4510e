package workflow

import (
	"image"
	"slices"
)

// Text covers so little of a screen that any two text screens are within a few percent of each other.
// So a sight that gives neither regions nor a tolerance is held to the usual one in every part of the
// screen, and what stands out from the picture's background has to be there.
const (
	// A tile is 16 characters by 2 lines. A pointer or a clock's digits take less than 5% of it, and a word more.
	tileWidth, tileHeight = 128, 32
	maxInkLost            = 10.0 // percent
)

// tiles cover a screen, each overlapping the next by half, so that no word is split among them all.
func tiles(screen image.Rectangle) (all []image.Rectangle) {
	starts := func(length, side int) (list []int) {
		for at := 0; at+side < length; at += side / 2 {
			list = append(list, at)
		}
		return append(list, max(length-side, 0))
	}
	for _, y := range starts(screen.Dy(), tileHeight) {
		for _, x := range starts(screen.Dx(), tileWidth) {
			all = append(all, image.Rect(x, y, x+tileWidth, y+tileHeight).Intersect(screen))
		}
	}
	return all
}

// blank returns a screen that has only the picture's most frequent colour.
func (e *expectation) blank() *image.RGBA {
	counts := map[[4]byte]int{}
	var background [4]byte
	for pixel := range slices.Chunk(e.picture.Pix, 4) {
		c := [4]byte(pixel)
		counts[c]++
		if c[3] == 0xff && (counts[c] > counts[background] || background[3] == 0) {
			background = c
		}
	}
	screen := image.NewRGBA(e.picture.Rect)
	screen.Pix = slices.Repeat(background[:], len(screen.Pix)/4)
	return screen
}

// watchWhole makes e hold for every part of the screen.
func (e *expectation) watchWhole() {
	e.regions = tiles(e.picture.Rect)
	blank := e.blank()
	for y := range blank.Rect.Dy() {
		for x := range blank.Rect.Dx() {
			if p := image.Pt(x, y); e.differs(blank, p) {
				e.ink = append(e.ink, p)
			}
		}
	}
}

// inkLost returns the percentage of the picture's ink that a screen of its size lacks.
func (e *expectation) inkLost(screen *image.RGBA) float64 {
	lost := 0
	for _, p := range e.ink {
		if e.differs(screen, p) {
			lost++
		}
	}
	return 100 * float64(lost) / float64(max(len(e.ink), 1))
}

// isBlind reports whether the picture shows something, and yet an empty screen would match it.
func (e *expectation) isBlind() bool {
	blank := e.blank()
	_, percent := e.worst(blank)
	return percent > 0 && e.matches(blank)
}
