package exchange

import (
	"context"
	"fmt"
	"strings"

	"example.org/reprise/internal/exchange/bundle"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

// CitationOf returns the title, creators, licence and DOI of a version. b is the bundle that it lies in, or nil.
func CitationOf(ctx context.Context, ar *repo.Archive, v repo.Version, b *bundle.Bundle) (meta.Citation, error) {
	if b != nil {
		return b.Citation()
	}
	here := copies.Own(ar.Dir())
	defer here.Close()
	r, err := meta.Get(ctx, here, v.Name)
	if err != nil {
		return meta.Citation{}, fmt.Errorf("the metadata of %s: %w", v.Name, err)
	}
	return r.Fields.Citation(), nil
}

// citation is that of the export. Without it, an export is still whole.
func (x *exporter) citation(ctx context.Context) meta.Citation {
	c, err := CitationOf(ctx, x.Archive, x.Version, x.Bundle)
	if err != nil {
		x.Warn("no title, creators, licence or DOI go with it: " + err.Error())
	}
	if c.DOI != "" && c.DOILink() == "" {
		x.Warn(fmt.Sprintf("%.100q does not look like a DOI, such as 10.1234/abcd", c.DOI))
	}
	return c
}

// keepFields makes what the input says of itself metadata. What the archive says of the version already stays.
func (in *Input) keepFields(ctx context.Context, at *copies.Site, n repo.Name) error {
	var dropped []string
	_, err := meta.Put(ctx, at, n, meta.Edit{Author: "import", Change: func(fields meta.Fields) meta.Fields {
		dropped = fields.Fill(in.Fields)
		return fields
	}})
	if len(dropped) > 0 {
		in.Warnings = append(in.Warnings, fmt.Sprintf("these are past the limits of metadata, and not taken as such: %.500s", strings.Join(dropped, ", ")))
	}
	return err
}
