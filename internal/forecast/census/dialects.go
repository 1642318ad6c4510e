package census

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// fidoHeader names the columns of fido's output, which has no header of its own.
var fidoHeader = []string{"status", "milliseconds", "puid", "format", "signature", "filesize", "filename", "mime", "matchtype"}

var (
	fidoLine = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^\W*(ok|ko)\W*[,;\t|]`) })
	puidText = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^\s*(x-)?fmt/\d+\s*$`) })
)

func isFidoRow(row []string) bool {
	return len(row) >= len(fidoHeader) && (fidoLine().MatchString(row[0]+",") || puidText().MatchString(row[2]))
}

// mendFidoRow joins the pieces of a format's name, whose commas fido 1.0 did not quote, and drops a spreadsheet's empty columns.
func mendFidoRow(row []string) []string {
	for len(row) > len(fidoHeader) && strings.TrimSpace(row[len(row)-1]) == "" {
		row = row[:len(row)-1]
	}
	const before, after = 3, 5
	return slices.Concat(row[:before], []string{strings.Join(row[before:len(row)-after], ",")}, row[len(row)-after:])
}

// synonyms are what Siegfried and fido call DROID's columns.
var synonyms = map[string]string{"filesize": "size", "mime": "mimetype", "modified": "lastmodified", "version": "formatversion"}

// columnsOf returns where each column of a header is, under DROID's name for it.
func columnsOf(header []string) map[string]int {
	columns := map[string]int{}
	for i, name := range slices.Backward(header) {
		columns[strings.NewReplacer("-", "", ".", "").Replace(word(name))] = i
	}
	for theirs, droids := range synonyms {
		i, has := columns[theirs]
		if _, taken := columns[droids]; has && !taken {
			columns[droids] = i
		}
	}
	return columns
}

// findPRONOM points the columns at what PRONOM says. Siegfried repeats them for each of its identifiers,
// which a site can name as it likes, so only a row tells which is which.
func (inv *inventory) findPRONOM() {
	for i, name := range inv.header[:min(len(inv.header), len(inv.row))] {
		if word(name) != "id" || !puidText().MatchString(inv.row[i]) {
			continue
		}
		for name, at := range columnsOf(inv.header[i:]) {
			inv.columns[name] = i + at
		}
		inv.columns["puid"] = i
		return
	}
}

// puid returns the row's PRONOM id, or nothing.
func (inv *inventory) puid() string {
	if id := strings.ToLower(inv.cell("puid")); id != "unknown" {
		return id
	}
	return ""
}

// followsItsFile reports whether a row of Siegfried or fido is a further match of the file before, or a member of that file.
func (inv *inventory) followsItsFile() bool {
	name := inv.cell("filename")
	if name == "" || !inv.listsMatches() {
		return false
	}
	member, within := strings.CutPrefix(name, inv.lastFile)
	if inv.lastFile != "" && within && (member == "" || inv.lastPacked && strings.IndexAny(member, "#!") == 0) {
		return true
	}
	inv.lastFile, inv.lastPacked = name, slices.Contains(packed, inv.puid())
	return false
}

func (inv *inventory) listsMatches() bool { return inv.has("namespace", "matchtype") }

// packed are the formats that those two can look into: zip, tar, gzip, ARC and WARC.
var packed = []string{"x-fmt/263", "x-fmt/265", "x-fmt/266", "x-fmt/219", "fmt/410", "fmt/289", "fmt/1281", "fmt/1355"}
