package compare

import (
	"bytes"
	"encoding/csv"
	"path"
	"slices"
	"strings"
)

// Table holds the first rows in which two versions of a table differ.
type Table struct {
	Header []string // the first row, as recorded
	Rows   []Row
	More   bool
}

// Row is a row in both versions. One that a version lacks has no cells there.
type Row struct {
	Number        int
	Recorded, Now []string
}

func isTable(name string) bool {
	return slices.Contains([]string{".csv", ".tsv", ".tab"}, strings.ToLower(path.Ext(name)))
}

// separator returns the commonest one in the first line.
func separator(data []byte) byte {
	first, _, _ := bytes.Cut(data, []byte("\n"))
	return slices.MaxFunc([]byte(",;\t"), func(a, b byte) int { return bytes.Count(first, []byte{a}) - bytes.Count(first, []byte{b}) })
}

func newTable(recorded, now []byte) *Table {
	a, b := records(recorded), records(now)
	if len(a) == 0 || len(b) == 0 {
		return nil
	}
	rows := max(len(a), len(b))
	t := &Table{Header: a[0], More: len(recorded) == MaxDiffBytes || len(now) == MaxDiffBytes}
	if t.More {
		rows = min(len(a), len(b)) - 1 // the rest is cut off
	}
	a, b = append(a, make([][]string, len(b))...), append(b, make([][]string, len(a))...)
	for i := range rows {
		switch {
		case slices.Equal(a[i], b[i]):
		case len(t.Rows) == maxChanges:
			t.More = true
		default:
			t.Rows = append(t.Rows, Row{i + 1, a[i], b[i]})
		}
	}
	return t
}

func records(data []byte) [][]string {
	r := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(data, []byte("\ufeff"))))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes = rune(separator(data)), -1, true
	all, _ := r.ReadAll() // what is no table has a diff
	return all
}
