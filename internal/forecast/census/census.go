// Package census counts what an archive or an inventory holds, and writes the scenario from which a forecast can start.
package census

import (
	"cmp"
	"strings"

	"example.org/reprise/internal/forecast/scenario"
	"example.org/reprise/internal/repo"
)

const (
	unknown = "unknown"
	// maxFormats leaves room below a scenario's limits. Any more count as unknown.
	maxFormats = 900
)

type format struct{ family, version string }

// arrival is a format in a year, which is 0 if it is not known.
type arrival struct {
	format
	year int
}

// Census is files by format and year, and the migrations that have been measured.
type Census struct {
	Total            repo.Count
	Undated, Unsized int64           // the first is known once the census is written
	Policy           scenario.Policy // zero for an inventory

	formats  map[format]bool
	arrivals map[arrival]repo.Count
	tools    map[toolKey]*tool
}

func newCensus() *Census {
	return &Census{formats: map[format]bool{}, arrivals: map[arrival]repo.Count{}, tools: map[toolKey]*tool{}}
}

// word makes a stranger's text fit to be a name in an INI file.
func word(text string) string {
	text = strings.Map(func(r rune) rune {
		if r >= 'a' && r <= 'z' || r >= '0' && r <= '9' || strings.ContainsRune("/.+", r) {
			return r
		}
		return '-'
	}, strings.ToLower(text))
	return cmp.Or(strings.Trim(text[:min(len(text), 80)], "-+"), unknown)
}

func (c *Census) format(family, version string) format {
	f := format{word(family), word(version)}
	if !c.formats[f] && len(c.formats) >= maxFormats {
		f = format{unknown, unknown}
	}
	c.formats[f] = true
	return f
}

func (c *Census) add(f format, year int, size int64) {
	one, key := repo.Count{Files: 1, Bytes: max(size, 0)}, arrival{f, year}
	c.Total, c.arrivals[key] = c.Total.Plus(one), c.arrivals[key].Plus(one)
}

// Tools returns how many tools have been measured.
func (c *Census) Tools() int { return len(c.tools) }
