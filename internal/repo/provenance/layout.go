package provenance

import (
	"cmp"
	"slices"
	"unicode/utf8"
)

// Sizes in pixels, for a monospaced font of 13.
const (
	charWidth           = 8
	boxHeight, rowPitch = 40, 56
	columnGap, margin   = 64, 20
)

type place struct{ x, y, width int }

// layOut puts the boxes in columns, so that data flows from left to right.
func (p *Picture) layOut() (places []place, width, height int) {
	columns := p.columns()
	for _, column := range columns {
		height = max(height, len(column)*rowPitch)
	}
	places = make([]place, len(p.boxes))
	// Each box moves towards those that it is linked to, which undoes most crossings.
	const sweeps = 4
	for sweep := range sweeps {
		width = margin
		for _, column := range columns {
			if sweep > 0 {
				slices.SortStableFunc(column, func(a, b int) int { return cmp.Compare(p.pull(a, places), p.pull(b, places)) })
			}
			widest := 0
			for _, i := range column {
				widest = max(widest, utf8.RuneCountInString(p.boxes[i].title)*charWidth, utf8.RuneCountInString(p.boxes[i].note)*(charWidth-1))
			}
			for row, i := range column {
				places[i] = place{width, margin + (height-len(column)*rowPitch)/2 + row*rowPitch, widest + margin}
			}
			width += widest + margin + columnGap
		}
	}
	return places, width, height + 2*margin
}

// pull returns the mean height of a box's neighbours.
func (p *Picture) pull(box int, places []place) int {
	sum, count := 0, 0
	for _, a := range p.arrows {
		if a.from == box || a.to == box {
			sum, count = sum+places[a.from+a.to-box].y, count+1
		}
	}
	return sum / max(count, 1)
}

// columns ranks each box by the longest way to it. An arrow that would close a circle does not count.
func (p *Picture) columns() (columns [][]int) {
	const unseen, open = -1, -2
	rank := slices.Repeat([]int{unseen}, len(p.boxes))
	var visit func(box int) int
	visit = func(box int) int {
		if rank[box] == unseen {
			rank[box] = open
			longest := 0
			for _, a := range p.arrows {
				if a.to == box {
					longest = max(longest, visit(a.from)+1)
				}
			}
			rank[box] = longest
		}
		return rank[box]
	}
	for box := range slices.Backward(p.boxes) {
		visit(box)
	}
	for box := range p.boxes {
		// An input stands just before its first reader.
		if p.boxes[box].kind == input {
			rank[box] = len(p.boxes)
			for _, a := range p.arrows {
				if a.from == box {
					rank[box] = min(rank[box], max(rank[a.to]-1, 0))
				}
			}
		}
		for len(columns) <= rank[box] {
			columns = append(columns, nil)
		}
		columns[rank[box]] = append(columns[rank[box]], box)
	}
	return slices.DeleteFunc(columns, func(column []int) bool { return column == nil })
}
