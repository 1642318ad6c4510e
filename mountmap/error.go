package mountmap

import "fmt"

// Position is where a rule was written. For a flag, File is the flag's text and
// Line is 0.
type Position struct {
	File string
	Line int
}

// String returns "map.toml:12", or only the file when there is no line.
func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Error is a mistake in a map, with the likely fix if one is known.
type Error struct {
	Pos          Position
	Problem, Fix string
}

func (e *Error) Error() string {
	s := e.Problem
	if pos := e.Pos.String(); pos != "" {
		s = pos + ": " + s
	}
	if e.Fix != "" {
		s += "; " + e.Fix
	}
	return s
}

func (p Position) fail(problem, fix string) error {
	return &Error{Pos: p, Problem: problem, Fix: fix}
}
