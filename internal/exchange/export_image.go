package exchange

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/image"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
	"example.org/reprise/internal/web/webcache"
)

// ErrNoSuchRun means that [ExportOptions.Run] is not the number of a run.
var ErrNoSuchRun = errors.New("there is no such run")

// ExternalError says why external files cannot be fetched for an image, which could do without them.
type ExternalError struct{ error }

func (e *ExternalError) Unwrap() error { return e.error }

// withRootFS runs write on a view that can read all that the options ask for.
func (x *exporter) withRootFS(ctx context.Context, usual string, write func(image.RootFS) (image.Written, error)) error {
	if err := x.refuseTrimmed(ctx); err != nil {
		return err
	}
	r := image.RootFS{Archive: x.Archive, Package: x.Package, Stubs: cmp.Or(x.MetadataOnly, usual) == Stub, NoExternal: x.NoExternal, Wrote: x.Wrote}
	if !x.NoExternal {
		view, release, err := x.Archive.ViewFor(ctx, x.Version, x.Package, x.AllowExternal)
		if err != nil {
			return &ExternalError{err}
		}
		defer release()
		r.Archive = view
	}
	w, err := write(r)
	x.result.Image = &w
	x.notef("Wrote %s of %s to %s.", w.Files.AsFiles(), x.Version.Name, x.Path)
	x.noteImage(&w)
	if slices.ContainsFunc(x.Package.Parts, func(p repo.Part) bool { return p.Role == webcache.Role }) {
		x.notef("Its captured requests are left out; only reprise, or a bundle, answers them.")
	}
	return err
}

func (x *exporter) noteImage(w *image.Written) {
	became := "left out"
	if w.Stubs {
		became = "written as stubs, with mode 000 and zeros for content, which root could read"
	}
	if w.MetadataOnly.Files > 0 {
		x.notef("Metadata only, and %s: %s.", became, w.MetadataOnly.AsFiles())
		if !w.Stubs {
			x.hintf(MetadataOnly, "A program may need to see those, as Python does its sources.")
		}
	}
	if w.External.Files > 0 {
		x.notef("External, and fetched, verified and included: %s.", w.External.AsFiles())
	}
	if w.NotFetched.Files > 0 {
		x.notef("External, and %s: %s.", became, w.NotFetched.AsFiles())
	}
	if w.EmptyStubs > 0 {
		x.notef("Stubs that are empty, since their files have over %s: %d.", phrase.Size(image.MaxStub), w.EmptyStubs)
	}
	if w.LeftOut > 0 {
		x.notef("Left out as devices, sockets or names that an image cannot hold: %s.", phrase.Count(w.LeftOut, "file"))
	}
	if w.Setuid > 0 {
		x.notef("Setuid or setgid bit dropped: %s.", phrase.Count(w.Setuid, "file"))
	}
}

func (x *exporter) tar(ctx context.Context) error {
	return x.withRootFS(ctx, Omit, func(r image.RootFS) (w image.Written, err error) {
		err = x.WriteCompressed(func(out io.Writer) error {
			w, err = r.Write(ctx, out)
			return err
		})
		return w, err
	})
}

func (x *exporter) oci(ctx context.Context) error {
	var run repo.Run
	if x.Run < 1 || x.Run > max(len(x.Package.Runs), 1) {
		return fmt.Errorf("%w: %s has %s", ErrNoSuchRun, x.Version.Name, phrase.Count(len(x.Package.Runs), "run"))
	}
	if len(x.Package.Runs) > 0 {
		run = x.Package.Runs[x.Run-1]
	}
	err := x.withRootFS(ctx, Stub, func(r image.RootFS) (written image.Written, err error) {
		err = x.Write("", func(w *parcel.Writer) error {
			written, err = image.OCI{RootFS: r, Version: x.Version, Citation: x.citation(ctx), Run: run}.Write(ctx, w)
			return err
		})
		return written, err
	})
	if len(run.Argv) == 0 {
		x.notef("The image has the tag %s, and no command.", image.Tag)
	} else {
		x.notef("The image has the tag %s, and runs: %s", image.Tag, phrase.Command(run.Argv))
	}
	if len(x.Package.Runs) > 1 {
		x.hintf(RunNumber, "That is run %d of %d, on the files as they were before the first.", x.Run, len(x.Package.Runs))
	}
	for _, s := range run.Streams {
		if s.FD != 1 && s.FD != 2 && (s.Path != "" || s.Content.Size > 0) {
			x.notef("The run also used its %s, which an image cannot hold.", s.Name())
		}
	}
	if len(run.Withheld) > 0 {
		x.notef("Left out as secrets: %s.", phrase.OneLine(strings.Join(run.Withheld, ", ")))
	}
	return err
}
