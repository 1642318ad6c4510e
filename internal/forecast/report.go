package forecast

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"os"
	"slices"

	"github.com/dustin/go-humanize"

	"example.org/reprise/internal/forecast/chart"
	"example.org/reprise/internal/forecast/scenario"
)

//go:embed report.html
var reportTemplate string

type report struct {
	Title     string
	Runs      int
	Overview  [][]string
	Charts    []*chart.Drawing
	Scenarios []chapter
}

type chapter struct {
	Name     string
	Warnings []string
	Charts   []*chart.Drawing
	Tools    []toolRow
}

type toolRow struct {
	Name   string
	Shares [3]share // of files, size and time
}

type share struct {
	Text    string
	Percent float64
}

// WriteReport writes one page that needs nothing else.
func WriteReport(path string, results []*Result) error {
	first := results[0]
	page := report{Title: first.Name, Runs: first.Runs, Overview: Overview(results)}
	side := func(title string, m measure, format func(float64) string, scale func(*Result) float64) chart.Chart {
		c := chart.Chart{Title: title, Format: format}
		for _, r := range results {
			c.Series = append(c.Series, r.ranged(m, scale(r)))
		}
		return c
	}
	// Scenarios may differ in their units, and a chart has those of the first.
	same := func(*Result) float64 { return 1 }
	sizes := func(r *Result) float64 { return ratio(r.SizeUnit, first.SizeUnit) }
	times := func(r *Result) float64 { return ratio(r.DurationUnit, first.DurationUnit) }
	page.Charts = draw(side("Total size", totalSize, first.Size, sizes), side("Migrations a year", migrations, Brief, same),
		side("Processing time a year", processingTime, first.Duration, times), side("Size of all copies", storedSize, first.Size, sizes),
		side("Read by scrubs a year", scrubReading, first.Size, sizes), side("Cost a year", cost, Brief, same))
	for _, r := range results {
		page.Scenarios = append(page.Scenarios, chapter{r.Name, r.Warnings, r.charts(), r.toolRows()})
	}
	var b bytes.Buffer
	t, err := template.New("report").Parse(reportTemplate + chart.Template)
	if err == nil {
		err = t.Execute(&b, page)
	}
	if err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o666)
}

func ratio(x, y float64) float64 {
	if x == 0 || y == 0 {
		return 1
	}
	return x / y
}

func draw(charts ...chart.Chart) (drawings []*chart.Drawing) {
	for _, c := range charts {
		if d := c.Draw(); d != nil {
			drawings = append(drawings, d)
		}
	}
	return drawings
}

func (r *Result) ranged(m measure, scale float64) chart.Series {
	s := chart.Series{Name: r.Name, First: r.Years[0].Year}
	for _, x := range r.spreads[m.name] {
		s.Low, s.Values, s.High = append(s.Low, x.low*scale), append(s.Values, x.mean*scale), append(s.High, x.high*scale)
	}
	return s
}

func (r *Result) series(name string, of func(*Year) float64) chart.Series {
	s := chart.Series{Name: name, First: r.Years[0].Year}
	for i := range r.Years {
		s.Values = append(s.Values, of(&r.Years[i]))
	}
	return s
}

// byFamily has a series for each of the largest families, and one for the rest. A family has one colour in all charts.
func (r *Result) byFamily(of func(*Year) float64) (all []chart.Series) {
	last := r.Years[len(r.Years)-1].Families
	rest := slices.SortedStableFunc(slices.Values(r.Families), func(x, y *scenario.Family) int { return cmp.Compare(last[y.Index].TotalSize, last[x.Index].TotalSize) })
	for len(rest) > 0 {
		group, name := rest[:1], rest[0].Name
		if len(all) == chart.Tones-1 && len(rest) > 1 {
			group, name = rest, fmt.Sprint(len(rest), " others")
		}
		all, rest = append(all, r.series(name, func(y *Year) (sum float64) {
			for _, f := range group {
				sum += of(&Year{Tally: y.Families[f.Index]})
			}
			return sum
		})), rest[len(group):]
	}
	return all
}

func (r *Result) charts() []*chart.Drawing {
	files := func(y *Year) float64 { return float64(y.ActiveFiles + y.MigratedFiles) }
	var deleted float64
	return draw(
		chart.Chart{Title: "Ingests a year", Bars: true, Format: Brief, Series: r.byFamily(ingests.of)},
		chart.Chart{Title: "Migrations a year, by source", Bars: true, Format: Brief, Series: r.byFamily(migrations.of)},
		chart.Chart{Title: "Files", Format: Brief, Series: []chart.Series{r.series("total", files), r.series("active", activeFiles.of),
			r.series("migrated", migratedFiles.of), r.series("deleted so far", func(y *Year) float64 { deleted += deletions.of(y); return deleted })}},
		chart.Chart{Title: "Size", Format: r.Size, Series: []chart.Series{r.series("total", totalSize.of), r.series("active", activeSize.of),
			r.series("migrated", func(y *Year) float64 { return max(y.TotalSize-y.ActiveSize, 0) })}},
		chart.Chart{Title: "Files by format", Format: Brief, Series: r.byFamily(files)},
		chart.Chart{Title: "Size by format", Format: r.Size, Series: r.byFamily(totalSize.of)},
	)
}

func (r *Result) toolRows() []toolRow {
	all := r.Ingested
	for _, u := range r.Uses {
		all = Use{all.Files + u.Files, all.Size + u.Size, all.Duration + u.Duration}
	}
	percent := func(part, whole float64) float64 { return 100 * part / cmp.Or(whole, 1) }
	row := func(name string, u Use) toolRow {
		return toolRow{name, [3]share{{humanize.Comma(u.Files), percent(float64(u.Files), float64(all.Files))},
			{r.Size(u.Size), percent(u.Size, all.Size)}, {r.Duration(u.Duration), percent(u.Duration, all.Duration)}}}
	}
	rows := []toolRow{row("(ingest)", r.Ingested)}
	for _, t := range r.Tools {
		if r.Uses[t.Index].Files > 0 {
			rows = append(rows, row(t.Name, r.Uses[t.Index]))
		}
	}
	return rows
}
