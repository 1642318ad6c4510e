package pronom

import (
	"bytes"
	"cmp"
	"slices"
)

// span is a range of distances from one end of a file, both included.
type span struct{ least, most int }

const unbounded = 1 << 30

func (s span) plus(gap span) span { return span{s.least + gap.least, min(s.most+gap.most, unbounded)} }

// choice is one way to take a step: a gap, a pattern, and a gap.
type choice struct {
	before, after span
	pattern
}

// sequence is steps in order of their distance from the start of a file, or from its end.
type sequence struct {
	fromEnd bool
	steps   [][]choice
}

// signature holds if all its sequences do.
type signature []sequence

// sample is the two ends of a file.
type sample struct {
	head, tail []byte
	outrun     bool // a search has come to the end of one of them
}

func (s signature) matches(in *sample) bool {
	for i := range s {
		if !s[i].matches(in) {
			return false
		}
	}
	return len(s) > 0
}

// matches carries all possible positions along at once, so no file can make it backtrack.
func (s *sequence) matches(in *sample) bool {
	positions := []span{{}}
	for _, step := range s.steps {
		var next []span
		for i := range step {
			in.outrun = in.outrun || step[i].outruns(positions, len(in.head))
			if s.fromEnd {
				next = step[i].backwards(in.tail, positions, next)
			} else {
				next = step[i].forwards(in.head, positions, next)
			}
		}
		if len(next) == 0 {
			return false
		}
		slices.SortFunc(next, func(a, b span) int { return cmp.Compare(a.least, b.least) })
		positions = next
	}
	return true
}

// outruns reports whether c may lie past the first size bytes.
func (c *choice) outruns(positions []span, size int) bool {
	return slices.ContainsFunc(positions, func(p span) bool { return p.plus(c.before).most+c.width > size })
}

// forwards appends to next where the step after c may start.
func (c *choice) forwards(data []byte, positions, next []span) []span {
	literal, at := c.literal(), 0
	for _, p := range positions {
		p = p.plus(c.before)
		last := min(p.most, len(data)-c.width)
		for at = max(at, p.least); at <= last; at++ {
			skip := bytes.Index(data[at:last+len(literal)], literal)
			if skip < 0 {
				at = last + 1
				break
			}
			if at += skip; c.matches(data[at:]) {
				next = c.leave(at, next)
			}
		}
	}
	return next
}

func (c *choice) backwards(data []byte, positions, next []span) []span {
	literal, at := c.literal(), 0
	for _, p := range positions {
		p = p.plus(c.before)
		for at = max(at, p.least); at <= min(p.most, len(data)-c.width); at++ {
			if rest := data[len(data)-at-c.width:]; (literal == nil || rest[0] == literal[0]) && c.matches(rest) {
				next = c.leave(at, next)
			}
		}
	}
	return next
}

func (c *choice) leave(at int, next []span) []span {
	s := span{at + c.width, at + c.width}.plus(c.after)
	if n := len(next); n > 0 && next[n-1].least <= s.least && s.least <= next[n-1].most+1 {
		next[n-1].most = max(next[n-1].most, s.most)
		return next
	}
	return append(next, s)
}
