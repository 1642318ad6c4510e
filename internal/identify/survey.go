package identify

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"example.org/reprise/internal/repo"
)

// Describe names the format, and those that match as well.
func (r Result) Describe() string {
	names := []string{r.String()}
	for _, f := range r.Also {
		names = append(names, f.String()+" ("+f.PUID+")")
	}
	text := strings.Join(names, " or ")
	if r.Basis == ByExtension {
		text += ", by its extension"
	}
	return text
}

// List returns the files that are stored in p, sorted by their paths, which start with prefix.
func (id Identifier) List(ctx context.Context, ar *repo.Archive, p *repo.Package, prefix string) ([]File, error) {
	var files []File
	err := id.Package(ctx, ar, p, nil, func(f File) error {
		f.Path = repo.String(prefix) + f.Path
		files = append(files, f)
		return nil
	})
	slices.SortFunc(files, func(x, y File) int { return cmp.Compare(x.Path, y.Path) })
	return files, err
}

// Tally counts files by their format.
type Tally map[Format]repo.Count

// Add counts f, unless it could not be read.
func (t Tally) Add(f File) {
	if f.Error == "" {
		t[f.Format] = t[f.Format].Plus(repo.Count{Files: 1, Bytes: f.Size})
	}
}

// Total is the files of one format.
type Total struct {
	Format
	repo.Count
}

// Totals returns the formats, the most frequent first.
func (t Tally) Totals() []Total {
	totals := make([]Total, 0, len(t))
	for format, count := range t {
		totals = append(totals, Total{format, count})
	}
	slices.SortFunc(totals, func(x, y Total) int {
		return cmp.Or(cmp.Compare(y.Files, x.Files), cmp.Compare(x.String(), y.String()), cmp.Compare(x.PUID, y.PUID))
	})
	return totals
}
