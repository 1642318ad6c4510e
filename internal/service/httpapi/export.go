package httpapi

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/exchange/parcel"
)

// endings has the formats that the service exports, which are those that fetch no external file.
var endings = map[string]string{"bundle": ".run", "bagit": ".zip", "rocrate": ".crate.zip", "sbom": ".cdx.json"}

// export streams a version in another format.
func (s *Server) export(c *call) error {
	q := c.query("format")
	format := q.Get("format")
	if endings[format] == "" {
		q.mistake("format is one of %s", strings.Join(slices.Sorted(maps.Keys(endings)), ", "))
	}
	v, err := s.versionOf(c)
	if err := cmp.Or(q.err, err); err != nil {
		return err
	}
	hold := s.service.Archive.Hold()
	defer hold.Close()
	p, err := hold.Load(c.ctx, v)
	if err != nil {
		return err
	}
	name := v.Name.Name + "-" + strconv.Itoa(v.Name.Number) + endings[format]
	return s.exporting.pass(c.ctx, func() error {
		asAttachment(c, name)
		e := exchange.Export{Archive: s.service.Archive, Version: v, Package: p, Release: s.options.Version,
			Target: parcel.Target{Path: name, Stream: &lateHeader{c, http.StatusOK}},
			Warn:   func(text string) { s.options.Log("the export of " + v.Name.String() + ": " + text) }}
		_, err := exchange.ExportNamed(format).Export(c.ctx, e)
		return err
	})
}
