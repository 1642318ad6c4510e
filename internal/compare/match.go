package compare

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"iter"
	"maps"
	"slices"
)

// files compares two files whose bytes may differ. in names them, if they are members.
func (c *comparison) files(in string, a, b *source) {
	defer a.close()
	defer b.close()
	f := formatOf(a)
	if other := formatOf(b); f != other {
		if !f.plain || !other.plain {
			c.differ(within(fmt.Sprintf("in its format: %s; recorded: %s", other.name, f.name), in))
			return
		}
		f = &plainText
	}
	before := c.findings
	left, right := newSide(f, a), newSide(f, b)
	right.seed = left.seed
	err := c.match(in, left, right)
	if err != nil {
		c.differ(within(fmt.Sprintf("and cannot be compared as %s: %v", f.name, err), in))
	}
	if c.differences > before.differences {
		c.show(f, in, a, b)
		return
	}
	for _, what := range changedStamps(&left.sink, &right.sink) {
		c.setAside(what)
	}
	if c.excused == before.excused {
		c.setAside(f.packing)
	}
}

func within(place, member string) string {
	switch {
	case member == "":
		return place
	case place == "":
		return member
	default:
		return place + " of " + member
	}
}

// side is one file on its way through a row.
type side struct {
	sink
	next func() (piece, bool)
	stop func()
	err  error
}

func newSide(f *format, from *source) *side {
	s := &side{sink: sink{seed: maphash.MakeSeed(), stamps: map[string]*maphash.Hash{}}}
	s.next, s.stop = iter.Pull(func(yield func(piece) bool) {
		s.yield = yield
		s.err = f.read(from, &s.sink)
	})
	return s
}

func changedStamps(a, b *sink) []string {
	all := slices.AppendSeq(slices.Collect(maps.Keys(a.stamps)), maps.Keys(b.stamps))
	slices.Sort(all)
	return slices.DeleteFunc(all, func(what string) bool {
		return a.stamps[what] != nil && b.stamps[what] != nil && a.stamps[what].Sum64() == b.stamps[what].Sum64()
	})
}

// match walks two sequences in step, for as long as there is something to learn.
func (c *comparison) match(in string, a, b *side) error {
	defer a.stop()
	defer b.stop()
	for !c.substantial || len(c.Changes) > 0 && c.differences < maxChanges {
		p, moreA := a.next()
		q, moreB := b.next()
		switch err := errors.Join(context.Cause(c.ctx), a.err, b.err); {
		case err != nil:
			return firstOf(context.Cause(c.ctx), b.err, a.err)
		case !moreA && !moreB:
			return nil
		case !moreA:
			c.differ("in that it also has " + within(q.place(), in))
			return nil
		case !moreB:
			c.differ("in that it lacks " + within(p.place(), in))
			return nil
		case p.kind != q.kind || p.where != q.where:
			c.differ(fmt.Sprintf("in that it has %s in place of %s", within(q.place(), in), within(p.place(), in)))
			return nil
		}
		if err := c.pieces(in, &p, &q); err != nil {
			return err
		}
	}
	return nil
}

func firstOf(errs ...error) error {
	return errs[slices.IndexFunc(errs, func(err error) bool { return err != nil })]
}

func (c *comparison) pieces(in string, p, q *piece) error {
	if p.reader == nil && bytes.Equal(p.data, q.data) {
		return nil
	}
	where := within(p.place(), in)
	switch p.kind {
	case memberPiece:
		return c.members(where, p, q)
	case streamPiece:
		at, err := firstDifference(c.unpacked(p.reader), c.unpacked(q.reader))
		if err == nil && at >= 0 {
			c.differ("from " + within(fmt.Sprint("byte ", at+1), where))
		}
		return err
	case floatsPiece:
		c.floats(in, p, q)
	case textPiece:
		if relative, ok := numbersApart(p.data, q.data, p.point); !ok {
			c.differ("in " + where)
		} else if !c.stray(relative, where) {
			return nil
		}
		c.change(where, p.data, q.data)
	case shownPiece:
		c.differ("in " + where)
		c.change(where, p.data, q.data)
	default:
		c.differ("in " + where)
	}
	return nil
}

// members compares two files within containers. Those with the same bytes are
// the same, even if their format's row cannot read them.
func (c *comparison) members(where string, p, q *piece) error {
	if c.depth == maxDepth {
		return fmt.Errorf("containers are nested more than %d deep", maxDepth)
	}
	c.depth++
	defer func() { c.depth-- }()
	a, b := c.openMember(p.name, p.reader), c.openMember(q.name, q.reader)
	before := c.findings
	if len(a.start()) == sniffSize || !bytes.Equal(a.start(), b.start()) {
		c.files(where, a, b)
	}
	if !bytes.HasPrefix(a.head, b.head) && !bytes.HasPrefix(b.head, a.head) && c.substantial {
		return nil // no need to read them to the end
	}
	// A container checks its sums only at the end of a member.
	_, errA := a.WriteTo(io.Discard)
	_, errB := b.WriteTo(io.Discard)
	if errA != nil || errB != nil {
		return firstOf(errB, errA)
	}
	if bytes.Equal(a.sum.Sum(nil), b.sum.Sum(nil)) {
		c.findings = before
	}
	return nil
}

func (c *comparison) change(where string, recorded, now []byte) {
	if len(c.Changes) < maxChanges {
		was, is := focus(string(bytes.TrimSuffix(recorded, []byte("\n"))), string(bytes.TrimSuffix(now, []byte("\n"))))
		c.Changes = append(c.Changes, Change{where, was, is})
	}
}

// show adds what lets people see how two files differ.
func (c *comparison) show(f *format, in string, a, b *source) {
	switch {
	case f.plain && c.Diff == "":
		c.Diff = TextDiff(a.beginning(), b.beginning())
		if isTable(a.name) {
			c.Table = newTable(a.head, b.head)
		}
	case f.picture != "" && len(c.Figures) < maxFigures:
		if max(len(a.beginning()), len(b.beginning())) < MaxDiffBytes {
			c.Figures = append(c.Figures, Figure{in, f.picture, a.head, b.head})
		}
	}
}

// firstDifference returns the offset of the first byte that differs, or -1.
func firstDifference(a, b io.Reader) (int64, error) {
	var x, y bytes.Buffer
	for offset := int64(0); ; offset += int64(x.Len()) {
		x.Reset()
		y.Reset()
		_, errA := io.CopyN(&x, a, 128<<10)
		_, errB := io.CopyN(&y, b, 128<<10)
		switch {
		case unlessEOF(errA) != nil || unlessEOF(errB) != nil:
			return 0, firstOf(unlessEOF(errB), unlessEOF(errA))
		case !bytes.Equal(x.Bytes(), y.Bytes()):
			return offset + int64(commonPrefix(x.Bytes(), y.Bytes())), nil
		case x.Len() == 0:
			return -1, nil
		}
	}
}

func commonPrefix[T string | []byte](a, b T) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}
