package forecast

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"example.org/reprise/internal/forecast/scenario"
)

// WriteTables writes a result's CSV files into the folder dir.
func (r *Result) WriteTables(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	years, upkeep := [][]string{header(ofTally, "year", "type")}, [][]string{header(ofUpkeep, "year")}
	ranges := [][]string{{"year", "measure", "low", "mean", "high"}}
	for i, y := range r.Years {
		year := strconv.Itoa(y.Year)
		for _, f := range r.Families {
			years = append(years, row(ofTally, &Year{Tally: y.Families[f.Index]}, year, text(f.Name)))
		}
		upkeep = append(upkeep, row(ofUpkeep, &y, year))
		for _, m := range ofYear {
			s := r.spreads[m.name][i]
			ranges = append(ranges, []string{year, m.name, figure(s.low), figure(s.mean), figure(s.high)})
		}
	}
	versions := [][]string{{"type", "version", "created", "expired"}}
	for _, f := range r.Families {
		for _, v := range slices.SortedStableFunc(slices.Values(f.Versions), func(x, y *scenario.Version) int { return cmp.Compare(x.Created, y.Created) }) {
			versions = append(versions, []string{text(f.Name), text(v.Name), v.Created.String(), v.Expired.String()})
		}
	}
	return errors.Join(writeCSV(dir, "years.csv", years), writeCSV(dir, "upkeep.csv", upkeep), writeCSV(dir, "ranges.csv", ranges), writeCSV(dir, "versions.csv", versions))
}

func header(measures []measure, cells ...string) []string {
	for _, m := range measures {
		cells = append(cells, m.name)
	}
	return cells
}

func row(measures []measure, y *Year, cells ...string) []string {
	for _, m := range measures {
		cells = append(cells, figure(m.of(y)))
	}
	return cells
}

// figure leaves out the digits that are only rounding, and has no exponent.
func figure(x float64) string {
	if math.Abs(x) >= 1e12 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 12, 64), 64)
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// text keeps a spreadsheet from taking a name for a formula.
func text(name string) string {
	if strings.IndexAny(name, "=+-@") == 0 {
		return "'" + name
	}
	return name
}

func writeCSV(dir, name string, rows [][]string) error {
	var b bytes.Buffer
	if err := csv.NewWriter(&b).WriteAll(rows); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, name), b.Bytes(), 0o666)
}
