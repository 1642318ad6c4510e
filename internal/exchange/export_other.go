package exchange

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/parrot"
	"example.org/reprise/internal/exchange/warc"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/internal/web/webcache"
)

// ErrNoRequests means that a package has no captured requests to write.
var ErrNoRequests = errors.New("holds no requests")

func (x *exporter) mountlist(ctx context.Context) error {
	if x.Root == "" { // a mount, which the user may give, can show a trimmed file
		if err := x.refuseTrimmed(ctx); err != nil {
			return err
		}
	}
	x.notef("Wrote the mountlist of %s to %s.", x.Version.Name, x.Path)
	return x.WriteFile(0o666, func(w io.Writer) error {
		return parrot.Export(ctx, w, x.Archive, x.Package, x.Root, x.Path+".rootfs")
	})
}

func (x *exporter) warc(ctx context.Context) error {
	captures, err := webcache.Load(ctx, x.Archive, x.Package)
	if err != nil {
		return err
	}
	if captures == nil {
		return fmt.Errorf("%s %w", x.Version.Name, ErrNoRequests)
	}
	e := warc.Export{Archive: x.Archive, Version: x.Version, Captures: captures, Software: x.agent(), Citation: x.citation(ctx),
		Gzip: strings.HasSuffix(strings.ToLower(x.Path), ".gz")}
	return x.WriteFile(0o666, func(w io.Writer) error {
		answers, err := e.Write(ctx, parcel.Counting(w, x.Wrote))
		x.notef("Wrote %s of %s, each with its answer, to %s.", phrase.Count(answers, "request"), x.Version.Name, x.Path)
		return err
	})
}
