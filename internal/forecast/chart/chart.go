// Package chart draws figures by year as SVG within a page. Its classes tone0 to tone7 are for the page's style sheet.
package chart

import (
	_ "embed"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Template defines "chart" for html/template, which keeps names as text. It takes a [Drawing].
//
//go:embed chart.html
var Template string

// Tones is how many series can be told apart.
const Tones = 8

const width, height, left, right, top, bottom = 560.0, 230.0, 64.0, 12.0, 8.0, 22.0

// Series is a figure for each year from First on. Low and High may be nil.
type Series struct {
	Name              string
	First             int
	Values, Low, High []float64
}

// Chart is lines, or stacked bars.
type Chart struct {
	Title  string
	Bars   bool
	Format func(float64) string
	Series []Series
}

// Drawing is a chart in the coordinates of its picture.
type Drawing struct {
	Title         string
	Width, Height float64
	Grid          string
	Rows, Columns []Label
	Marks         []Mark
	Tips          []Tip
}

// Label is text on an axis.
type Label struct {
	X, Y float64
	Text string
}

// Mark is a series, as SVG paths.
type Mark struct {
	Name            string
	Tone            int
	Line, Band, Bar string
}

// Tip is the figures of a year, shown under the pointer.
type Tip struct{ Path, Text string }

type plot struct {
	Chart
	first, last int
	most        float64
}

func (p *plot) x(year float64) float64 {
	return math.Round(10*(left+(year-float64(p.first)+0.5)/float64(p.last-p.first+1)*(width-left-right))) / 10
}

func (p *plot) y(value float64) float64 {
	return math.Round(10*(height-bottom-value/p.most*(height-top-bottom))) / 10
}

// column returns a box that takes a share of a year's width.
func (p *plot) column(year int, share, from, to float64) string {
	return fmt.Sprintf("M%g %gV%gH%gV%[2]gZ", p.x(float64(year)-share/2), p.y(from), p.y(to), p.x(float64(year)+share/2))
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that is at least x.
func roundStep(x float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(x)))
	steps := []float64{power, 2 * power, 5 * power, 10 * power}
	return steps[slices.IndexFunc(steps, func(step float64) bool { return step >= x*0.999 })]
}

func newPlot(c Chart) *plot {
	p, stacks := &plot{Chart: c, first: math.MaxInt}, map[int]float64{}
	for _, s := range c.Series {
		p.first, p.last = min(p.first, s.First), max(p.last, s.First+len(s.Values)-1)
		p.most = max(p.most, slices.Max(slices.Concat(s.Values, s.High)))
		for i := 0; c.Bars && i < len(s.Values); i++ {
			stacks[s.First+i] += s.Values[i]
			p.most = max(p.most, stacks[s.First+i])
		}
	}
	return p
}

// Draw returns nil if every figure is zero.
func (c Chart) Draw() *Drawing {
	p := newPlot(c)
	if !(p.most > 1e-300) || math.IsInf(p.most, 0) {
		return nil
	}
	d, step := &Drawing{Title: c.Title, Width: width, Height: height}, roundStep(p.most/5)
	steps := math.Ceil(p.most / step)
	p.most = steps * step
	for i := 0.0; i <= steps; i++ {
		d.Grid += fmt.Sprintf("M%g %gH%g", left, p.y(i*step), width-right)
		d.Rows = append(d.Rows, Label{left - 6, p.y(i*step) + 4, c.Format(i * step)})
	}
	every := int(roundStep(max(float64(p.last-p.first)/9, 1)))
	for year := p.first; year <= p.last; year++ {
		if year%every == 0 {
			d.Columns = append(d.Columns, Label{p.x(float64(year)), height - 6, fmt.Sprint(year)})
		}
		d.Tips = append(d.Tips, p.tip(year))
	}
	stacks := map[int]float64{}
	for i, s := range c.Series {
		d.Marks = append(d.Marks, p.mark(s, i%Tones, stacks))
	}
	return d
}

func (p *plot) tip(year int) Tip {
	t := Tip{p.column(year, 1, 0, p.most), fmt.Sprint(year)}
	for _, s := range p.Series {
		if i := year - s.First; i >= 0 && i < len(s.Values) {
			t.Text += fmt.Sprintf("\n%s: %s", s.Name, p.Format(s.Values[i]))
		}
	}
	return t
}

func (p *plot) mark(s Series, tone int, stacks map[int]float64) Mark {
	m := Mark{Name: s.Name, Tone: tone}
	if !p.Bars {
		m.Line = "M" + strings.Join(p.points(s.First, s.Values), " ") + "h0" // so that one year is a dot
		back := p.points(s.First, s.Low)
		if !slices.Equal(s.Low, s.High) {
			slices.Reverse(back)
			m.Band = "M" + strings.Join(append(p.points(s.First, s.High), back...), " ") + "Z"
		}
		return m
	}
	for i, value := range s.Values {
		year := s.First + i
		if value > 0 {
			m.Bar += p.column(year, 0.8, stacks[year], stacks[year]+value)
			stacks[year] += value
		}
	}
	return m
}

func (p *plot) points(first int, values []float64) (points []string) {
	for i, value := range values {
		points = append(points, fmt.Sprintf("%g,%g", p.x(float64(first+i)), p.y(value)))
	}
	return points
}
