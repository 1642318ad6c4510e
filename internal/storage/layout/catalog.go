package layout

import (
	"bytes"
	"io/fs"
	"slices"
	"strings"
)

// CatalogFile lists the files of [Catalogued], for readers behind a web
// server, which gives no listings. It is derived, and nothing else reads it.
const CatalogFile = "catalog.txt"

// Catalogued are the folders that the catalogue covers.
var Catalogued = []string{AuditDir, MetaDir, NamesDir, RechecksDir}

// InCatalog reports whether the file at path belongs in the catalogue.
func InCatalog(path string) bool {
	top, rest, _ := strings.Cut(path, "/")
	odd := func(r rune) bool { return r <= ' ' || r > '~' }
	return slices.Contains(Catalogued, top) && rest != "" && fs.ValidPath(path) && !strings.ContainsFunc(path, odd)
}

// ParseCatalog returns the paths in a catalogue, sorted. It passes over other lines.
func ParseCatalog(data []byte) []string {
	return tidy(strings.Fields(strings.TrimPrefix(string(data), "\ufeff")))
}

func tidy(paths []string) []string {
	paths = slices.DeleteFunc(paths, func(path string) bool { return !InCatalog(path) })
	slices.Sort(paths)
	return slices.Compact(paths)
}

// EncodeCatalog is the inverse of [ParseCatalog].
func EncodeCatalog(paths []string) []byte {
	var b bytes.Buffer
	for _, path := range paths {
		b.WriteString(path + "\n")
	}
	return b.Bytes()
}

// WriteCatalog writes what list gives, until that no longer changes. So writers need no
// lock: one that has overwritten a newer catalogue sees it in its next listing.
func WriteCatalog(old []byte, list func() ([]string, error), write func([]byte) error) error {
	const maxRounds = 20 // then others are at work, and will write it in their turn
	for round := range maxRounds {
		paths, err := list()
		if err != nil {
			return err
		}
		data := EncodeCatalog(tidy(paths))
		if bytes.Equal(data, old) && (round > 0 || old != nil) {
			break
		}
		if err := write(data); err != nil {
			return err
		}
		old = data
	}
	return nil
}
