package census

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/text/textfile"
)

const (
	maxRow   = 1 << 20
	maxTitle = 20 // rows above the header
)

var errNoHeader = errors.New("this is not a CSV file of DROID, Siegfried, fido or C3PO: it has no header with a size, and a PUID or MIME type")

// dateColumns are DROID's and C3PO's, the best first.
var dateColumns = []string{"lastmodified", "lastmodifiedfs", "fslastmodified", "created"}

// inventory is a CSV file that is being read.
type inventory struct {
	*Census
	header, row []string
	separator   rune
	titles      int
	columns     map[string]int
	several     map[string]bool // files that have a row for each of their formats
	lastFile    string          // of Siegfried or fido
	lastPacked  bool
}

// OfInventory reads the CSV file of DROID, Siegfried, fido or C3PO.
func OfInventory(path string) (*Census, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text := bufio.NewReaderSize(textfile.Stream(f), 64<<10)
	head, err := text.Peek(text.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	rest := &io.LimitedReader{R: text}
	rows, inv := csv.NewReader(rest), &inventory{Census: newCensus(), several: map[string]bool{}, separator: separator(head)}
	rows.Comma, rows.LazyQuotes, rows.FieldsPerRecord = inv.separator, true, -1
	rows.TrimLeadingSpace = rows.Comma != '\t'
	for {
		rest.N = maxRow
		inv.row, err = rows.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		err = errors.New("the row is past the limit of 1 MiB; a quotation mark may be missing")
		if rest.N > 0 {
			err = inv.take()
		}
		line, _ := rows.FieldPos(0)
		if errors.Is(err, errNoHeader) {
			break // no one line is at fault
		} else if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, line, err)
		}
	}
	if inv.header == nil {
		return nil, fmt.Errorf("%s: %w", path, errNoHeader)
	} else if inv.Total.Files == 0 {
		return nil, fmt.Errorf("%s lists no files", path)
	}
	return inv.Census, nil
}

// separator returns the one that is most used in the header.
func separator(head []byte) rune {
	for line := range bytes.Lines(bytes.ToLower(head)) {
		isHeader := bytes.Contains(line, []byte("size")) && (bytes.Contains(line, []byte("puid")) || bytes.Contains(line, []byte("mime")))
		if isHeader || fidoLine().Match(line) {
			return slices.MaxFunc([]rune(",;\t|"), func(x, y rune) int { return bytes.Count(line, []byte{byte(x)}) - bytes.Count(line, []byte{byte(y)}) })
		}
	}
	return ','
}

// cell returns the first of some columns that has a value. C3PO writes CONFLICT where its tools disagree.
func (inv *inventory) cell(names ...string) string {
	for _, name := range names {
		if i, ok := inv.columns[name]; ok && i < len(inv.row) {
			if value := strings.TrimSpace(inv.row[i]); value != "" && !strings.EqualFold(value, "conflict") {
				return value
			}
		}
	}
	return ""
}

func (inv *inventory) has(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { _, ok := inv.columns[name]; return ok })
}

func (inv *inventory) takeHeader() error {
	if isFidoRow(inv.row) {
		inv.header, inv.columns = fidoHeader, columnsOf(fidoHeader)
		return inv.take()
	}
	inv.columns = columnsOf(inv.row)
	if inv.has("size") && inv.has("puid", "mimetype") {
		inv.header = inv.row
		return nil
	}
	inv.titles++
	if inv.titles > maxTitle {
		return errNoHeader
	}
	return nil
}

// hasSwallowedRows tells a stray quotation mark from a name with a line break, which C3PO never writes.
func (inv *inventory) hasSwallowedRows(cell string) bool {
	return strings.Contains(cell, "\n") && (inv.has("uid") || strings.Count(cell, string(inv.separator)) >= len(inv.header)-1)
}

// isSum is true for a spreadsheet's last row, which has a size and says nothing of a file.
func (inv *inventory) isSum() bool {
	label := word(cmp.Or(inv.row...))
	return inv.cell("puid", "mimetype") == "" && inv.cell(dateColumns...) == "" &&
		(slices.Contains([]string{"total", "totals", "grand-total", "sum", "summe"}, label) || inv.has("uri", "uid") && inv.cell("uri", "uid", "name") == "")
}

func (inv *inventory) take() error {
	if isFidoRow(inv.row) && inv.has("matchtype") {
		inv.row = mendFidoRow(inv.row)
	}
	if inv.has("namespace") && !inv.has("puid") {
		inv.findPRONOM()
	}
	all := strings.Trim(strings.Join(inv.row, ""), " \r\t\x1a")
	switch {
	case all == "":
		return nil
	case inv.header == nil:
		return inv.takeHeader()
	case strings.HasPrefix(all, "FIDO") && inv.has("matchtype"): // what it says on standard error
		return nil
	case strings.EqualFold(inv.cell("size"), strings.TrimSpace(inv.header[inv.columns["size"]])): // exports that were joined
		clear(inv.several)
		return nil
	case len(inv.row) <= inv.columns["size"]:
		return fmt.Errorf("the row has %d cells, and the header %d", len(inv.row), len(inv.header))
	case slices.ContainsFunc(inv.row, inv.hasSwallowedRows):
		return errors.New("a cell starts with a quotation mark that does not end on its line")
	case !inv.isFile() || inv.isSum() || inv.followsItsFile():
		return nil
	}
	size, err := parseSize(inv.cell("size"))
	if err != nil {
		return err
	}
	if inv.cell("size") == "" || size < 0 {
		inv.Unsized++
	}
	year, err := parseYear(inv.cell(dateColumns...))
	puid := inv.puid()
	mime := strings.ToLower(inv.cell("mimetype"))
	mime = mime[:strings.IndexAny(mime+",", ",;")]
	if mime == "none" { // fido's
		mime = ""
	}
	kind := strings.ReplaceAll(strings.TrimPrefix(mime, "application/"), "/", "-")
	family := cmp.Or(identify.FamilyOf(puid), identify.FamilyOf(mime), kind, inv.cell("formatname", "format"), puid)
	inv.add(inv.format(family, cmp.Or(puid, inv.cell("formatversion"))), year, size)
	return err
}

// isFile is false for a folder, for what lies within a file that is counted, and for a file's further rows.
func (inv *inventory) isFile() bool {
	uri := inv.cell("uri")
	if strings.EqualFold(inv.cell("type"), "folder") || !strings.HasPrefix(uri, "file:") && strings.Contains(uri, "!/") {
		return false
	}
	id, formats := inv.cell("id", "uri"), inv.cell("formatcount")
	if id == "" || formats == "" || formats == "0" || formats == "1" {
		return true
	}
	first := !inv.several[id]
	inv.several[strings.Clone(id)] = true
	return first
}
