package main

import (
	"cmp"
	"context"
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

// withRootFS runs write on a view that can read all that the flags ask for.
func (x *export) withRootFS(ctx context.Context, usual string, write func(image.RootFS) (image.Written, error)) error {
	r := image.RootFS{Archive: x.Archive, Package: x.pkg, Stubs: cmp.Or(x.metadataOnly, usual) == "stub", NoExternal: x.noExternal, Wrote: x.wrote}
	if !x.noExternal {
		view, release, err := x.ViewFor(ctx, x.version, x.pkg, x.allow)
		if err != nil {
			return fmt.Errorf("%w; or --no-external to go without them", err)
		}
		defer release()
		r.Archive = view
	}
	w, err := write(r)
	x.Image = &w
	x.notef("Wrote %s of %s to %s.", w.Files.AsFiles(), x.Name, x.Path)
	x.noteImage(&w)
	if slices.ContainsFunc(x.pkg.Parts, func(p repo.Part) bool { return p.Role == webcache.Role }) {
		x.notef("Its captured requests are left out; only reprise, or a bundle, answers them.")
	}
	return err
}

func (x *export) noteImage(w *image.Written) {
	became := "left out"
	if w.Stubs {
		became = "written as stubs, with mode 000 and zeros for content, which root could read"
	}
	if w.MetadataOnly.Files > 0 {
		x.notef("Metadata only, and %s: %s.", became, w.MetadataOnly.AsFiles())
		if !w.Stubs {
			x.notef("A program may need to see those, as Python does its sources; --metadata-only stub keeps them in place.")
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

func (x *export) tar(ctx context.Context) error {
	return x.withRootFS(ctx, "omit", func(r image.RootFS) (w image.Written, err error) {
		err = parcel.WriteCompressed(x.Path, func(out io.Writer) error {
			w, err = r.Write(ctx, out)
			return err
		})
		return w, err
	})
}

func (x *export) oci(ctx context.Context) error {
	var run repo.Run
	if x.run < 1 || x.run > max(len(x.pkg.Runs), 1) {
		return usagef("--run %d: %s has %s", x.run, x.Name, phrase.Count(len(x.pkg.Runs), "run"))
	} else if len(x.pkg.Runs) > 0 {
		run = x.pkg.Runs[x.run-1]
	}
	err := x.withRootFS(ctx, "stub", func(r image.RootFS) (written image.Written, err error) {
		err = parcel.Write(x.Path, "", func(w *parcel.Writer) error {
			written, err = image.OCI{RootFS: r, Version: x.version, Run: run}.Write(ctx, w)
			return err
		})
		return written, err
	})
	if len(run.Argv) == 0 {
		x.notef("The image has the tag %s, and no command.", image.Tag)
	} else {
		x.notef("The image has the tag %s, and runs: %s", image.Tag, commandLine(run.Argv))
	}
	if len(x.pkg.Runs) > 1 {
		x.notef("That is run %d of %d, on the files as they were before the first; --run chooses another.", x.run, len(x.pkg.Runs))
	}
	for _, s := range run.Streams {
		if s.FD != 1 && s.FD != 2 && (s.Path != "" || s.Content.Size > 0) {
			x.notef("The run also used its %s, which an image cannot hold.", s.Name())
		}
	}
	if len(run.Withheld) > 0 {
		x.notef("Left out as secrets: %s.", oneLine(strings.Join(run.Withheld, ", ")))
	}
	return err
}
