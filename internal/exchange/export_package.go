package exchange

import (
	"context"
	"io"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/exchange/bundle"
	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

// token returns the token with which the package has come, or else this archive's. Without one, an export is still whole.
func (x *exporter) token(ctx context.Context) (data []byte) {
	var err error
	if x.Bundle != nil {
		data, err = x.Bundle.Token()
	} else if data, err = audit.OriginToken(ctx, x.Archive, x.Version); data == nil && err == nil {
		data, err = audit.OwnToken(ctx, x.Archive, x.Version)
	}
	x.result.Token = err == nil && data != nil
	if err != nil {
		x.Warn("no audit token goes with it: " + err.Error())
		return nil
	}
	return data
}

// noteReferences says what a format that holds the package itself does with files that have no content in it.
func (x *exporter) noteReferences() {
	x.noteTrimmed()
	if x.result.Totals.MetadataOnly.Files > 0 {
		x.notef("Metadata only, as in the package: %s.", x.result.Totals.MetadataOnly.AsFiles())
	}
	if x.result.Totals.External.Files > 0 {
		x.notef("External, and still only references: %s. To have them inside, export what `reprise internalize %s` makes.", x.result.Totals.External.AsFiles(), x.Version.Name)
	}
}

func (x *exporter) loose(ctx context.Context) loose.Export {
	return loose.Export{Archive: x.Archive, Version: x.Version, Package: x.Package, Token: x.token(ctx), Wrote: x.Wrote}
}

func (x *exporter) noteLoose(noun string, w loose.Written) {
	x.notef("Wrote %s as %s with %s to %s.", x.Version.Name, noun, w.Payload.AsFiles(), x.Path)
	x.noteReferences()
	if w.Renamed > 0 {
		x.notef("Under data/@renamed, since %s cannot hold their names: %s. An import restores them.", noun, phrase.Count(w.Renamed, "file"))
	}
}

func (x *exporter) bag(ctx context.Context) error {
	e := bagit.Export{Export: x.loose(ctx), Citation: x.citation(ctx), Agent: x.agent()}
	top := parcel.Stem(x.Path)
	if x.Path == parcel.Stdout || top == "" || top[0] == '.' {
		top = x.Version.Name.Name
	}
	var bag loose.Written
	err := x.Write(top, func(w *parcel.Writer) (err error) {
		bag, err = e.Write(ctx, w)
		return err
	})
	x.noteLoose("a bag", bag)
	return err
}

func (x *exporter) bundle(ctx context.Context) error {
	program, err := bundle.OpenProgram()
	if err != nil {
		return err
	}
	defer program.Close()
	if !program.Static() {
		x.Warn("this reprise is not the static one that `make build` makes, so the bundle needs its libraries")
	}
	if here := machine.Describe().Arch; len(x.Package.Runs) > 0 && !slices.Contains([]string{"", here}, x.Package.Runs[0].Host.Arch) {
		x.Warn("the package is for " + phrase.OneLine(x.Package.Runs[0].Host.Arch) + ", and the bundle's reprise for " + here)
	}
	e := bundle.Export{Program: program, Archive: x.Archive, Version: x.Version, Token: x.token(ctx), Citation: x.citation(ctx), Wrote: x.Wrote}
	var inside repo.Count
	err = x.WriteFile(0o777, func(w io.Writer) (err error) {
		inside, err = e.Write(ctx, w)
		return err
	})
	x.notef("Wrote reprise and %s, in %s, to %s.", x.Version.Name, inside.AsObjects(), x.Path)
	x.noteReferences()
	if x.Path != parcel.Stdout {
		path := x.Path
		if !strings.Contains(path, "/") {
			path = "./" + path
		}
		x.notef("Next: %s --help", phrase.Command([]string{path}))
	}
	return err
}
