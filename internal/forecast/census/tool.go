package census

import "fmt"

type toolKey struct{ workflow, from string }

// tool is a workflow, as it has worked on one family.
type tool struct {
	to            format
	size, seconds fit
}

// fit is a straight line through measurements, by least squares.
type fit struct{ n, x, y, xx, xy, least, most float64 }

func (f *fit) add(x, y float64) {
	if f.n == 0 {
		f.least = x
	}
	*f = fit{f.n + 1, f.x + x, f.y + y, f.xx + x*x, f.xy + x*y, min(f.least, x), max(f.most, x)}
}

// String returns a formula of currentsize. Among files of much the same size a slope is only noise, which a large file would blow up.
func (f *fit) String() string {
	slope := (f.n*f.xy - f.x*f.y) / (f.n*f.xx - f.x*f.x)
	switch base := (f.y - slope*f.x) / f.n; {
	case f.most <= 2*f.least || !(slope > 0):
		return fmt.Sprintf("%.6g", f.y/f.n)
	case base <= 0:
		return fmt.Sprintf("%.6g * currentsize", f.y/f.x)
	default:
		return fmt.Sprintf("%.6g + %.6g * currentsize", base, slope)
	}
}
