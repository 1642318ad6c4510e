package exchange

import (
	"context"
	"io"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/rocrate"
	"example.org/reprise/internal/exchange/sbom"
	"example.org/reprise/internal/text/phrase"
)

func (x *exporter) crate(ctx context.Context) error {
	e := rocrate.Export{Export: x.loose(ctx), Citation: x.citation(ctx)}
	var crate rocrate.Written
	// Repositories look for the metadata at the very top of a zip file.
	err := x.Write("", func(w *parcel.Writer) (err error) {
		crate, err = e.Write(ctx, w)
		return err
	})
	x.noteLoose("an RO-Crate", crate.Written)
	if crate.Undescribed > 0 {
		x.notef("In the crate, but not listed in its metadata: %s.", phrase.Count(crate.Undescribed, "file"))
	}
	if e.Citation.Licence == "" {
		x.notef("It has no licence, which repositories ask for: reprise meta set %s licence=CC-BY-4.0", x.Version.Name)
	}
	return err
}

func (x *exporter) sbom(ctx context.Context) error {
	e := sbom.Export{Version: x.Version, Package: x.Package, Citation: x.citation(ctx), Release: x.Release}
	return x.WriteCompressed(func(w io.Writer) error {
		n, err := e.Write(w)
		x.notef("Wrote the bill of materials of %s, with %s, to %s.", x.Version.Name, phrase.Count(n, "software package"), x.Path)
		if n == 0 {
			x.notef("Only a recording or a ReproZip pack says which software its files came from.")
		}
		return err
	})
}
