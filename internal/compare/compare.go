// Package compare tells whether two versions of a file hold the same result.
//
// Each row of the table in formats.go reads one format as a sequence of pieces:
// bytes that must be equal, text whose numbers may lie within a tolerance, and
// members that are files in their turn. It reports stamps and ids apart from
// those. Two files are equivalent if their sequences match. No row sees both
// files, so a row can only let a change pass by leaving its bytes out.
//
// The files are a stranger's. What cannot be parsed, or is past a limit, is different.
package compare

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// Verdict is the answer for one file.
type Verdict string

// The verdicts.
const (
	Identical  Verdict = "identical"
	Equivalent Verdict = "equivalent"
	Different  Verdict = "different"
)

// Options say how to compare.
type Options struct {
	// Tolerance is the largest relative difference at which two numbers count as equal.
	Tolerance float64
	// Scratch is a folder for large members that must be read out of order. Empty means the system's.
	Scratch string
}

// Result is what came of a comparison.
type Result struct {
	Verdict Verdict
	// SetAside names all that differs between equivalent files, as in "the creation date".
	SetAside []string

	// Problem says where different files first differ, as in "in line 3".
	Problem string
	// Largest is the largest relative difference, if the files differ in numbers alone.
	Largest float64
	Changes []Change // the first of them
	Diff    string   // the start of one, for text
	Table   *Table   // for CSV and TSV
	Figures []Figure // those that differ, also within a container or a notebook
}

// Figure is both versions of a picture.
type Figure struct {
	Where, MediaType string
	Recorded, Now    []byte
}

// Change is a line or a value that differs. Long ones are cut to the part that does.
type Change struct {
	Where, Recorded, Now string
}

// Limits, all well above real use.
const (
	maxDepth   = 8         // of containers
	maxNesting = 200       // within one file
	maxWhole   = 256 << 20 // of a file that is parsed in memory
	maxChanges = 100
	maxFigures = 8

	// A comparison may unpack this much, and this much more for each byte of the
	// files. One layer of deflate reaches 1032.
	baseUnpacked, unpackedPerByte = 1 << 30, 1100
	baseTime, timePerMiB          = time.Minute, 2 * time.Second
)

var (
	errSlow = errors.New("the comparison took too long")
	errDeep = fmt.Errorf("it is nested more than %d deep", maxNesting)
)

// Files compares two versions of the file with the given name. It fails only
// if one of them cannot be read, or ctx ends.
func Files(ctx context.Context, name string, recorded, now *io.SectionReader, opts Options) (Result, error) {
	a, b := &watched{from: recorded}, &watched{from: now}
	size := recorded.Size() + now.Size()
	limited, cancel := context.WithTimeoutCause(ctx, baseTime+time.Duration(size>>20)*timePerMiB, errSlow)
	defer cancel()
	c := &comparison{Options: opts, ctx: limited, allowance: baseUnpacked + unpackedPerByte*size}

	if recorded.Size() == now.Size() {
		at, err := firstDifference(c.timed(a.section()), c.timed(b.section()))
		if err == nil && at < 0 {
			return Result{Verdict: Identical}, nil
		}
	}
	c.files("", c.open(name, a.section()), c.open(name, b.section()))
	if err := errors.Join(ctx.Err(), a.err, b.err); err != nil {
		return Result{}, err
	}
	return c.verdict(), nil
}

// comparison gathers what is found in two files and all their members.
type comparison struct {
	Options
	ctx       context.Context
	allowance int64 // bytes that may still be unpacked
	depth     int
	findings
}

type findings struct {
	Result
	substantial bool    // something other than a number differs
	largest     float64 // among all numbers, within the tolerance or not
	differences int
	excused     int // differences that were set aside
}

func (c *comparison) verdict() Result {
	if c.differences == 0 {
		if c.largest > 0 {
			c.setAside(fmt.Sprintf("numbers, by at most %.2g relatively", c.largest))
		}
		return Result{Verdict: Equivalent, SetAside: c.SetAside}
	}
	c.Verdict, c.SetAside = Different, nil
	if !c.substantial {
		c.Largest = c.largest
	}
	return c.Result
}

func (f *findings) setAside(what string) {
	f.excused++
	if !slices.Contains(f.SetAside, what) {
		f.SetAside = append(f.SetAside, what)
	}
}

// differ notes a difference that no tolerance would accept.
func (f *findings) differ(problem string) {
	if !f.substantial {
		f.Problem = problem
	}
	f.substantial = true
	f.differences++
}

// stray notes by how much numbers differ, and reports whether that is too much.
func (c *comparison) stray(relative float64, where string) bool {
	c.largest = max(c.largest, relative)
	if relative <= c.Tolerance {
		c.excused++
		return false
	}
	if c.differences == 0 {
		c.Problem = "in " + where
	}
	c.differences++
	return true
}

// watched remembers a failure to read, which a parser would take for a malformed file.
type watched struct {
	from *io.SectionReader
	err  error
}

func (w *watched) section() *io.SectionReader { return io.NewSectionReader(w, 0, w.from.Size()) }

func (w *watched) ReadAt(p []byte, offset int64) (int, error) {
	n, err := w.from.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}
