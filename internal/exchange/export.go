package exchange

import (
	"context"
	"fmt"

	"example.org/reprise/internal/exchange/bundle"
	"example.org/reprise/internal/exchange/image"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

// Option names a field of [ExportOptions] that only some formats take.
type Option string

// The options.
const (
	MetadataOnly Option = "metadata-only"
	NoExternal   Option = "no-external"
	RunNumber    Option = "run"
	Root         Option = "root"
)

// Options lists them all.
var Options = []Option{MetadataOnly, NoExternal, RunNumber, Root}

// What an image does with a file whose content is not kept.
const (
	Omit = "omit"
	Stub = "stub"
)

// ExportOptions change what is written. A format ignores those that it does not take.
type ExportOptions struct {
	MetadataOnly  string // Omit or Stub; empty for what is usual in the format
	NoExternal    bool   // treat external files as metadata only
	Run           int    // the run that is an image's command, counted from 1
	Root          string // a folder that already shows the root file system
	AllowExternal bool   // follow the references of a stranger's package
}

// Export describes a package to be written.
type Export struct {
	Archive *repo.Archive
	Version repo.Version
	Package *repo.Package
	Bundle  *bundle.Bundle // if that is where the package lies
	parcel.Target
	ExportOptions

	Release string       // of this program
	Wrote   func(int64)  // is told of bytes as they go; may be nil
	Warn    func(string) // is told of what is amiss and stops nothing
}

// Exported is the result of an export.
type Exported struct {
	Name   repo.Name      `json:"name"`
	ID     repo.Hash      `json:"id"`
	Format string         `json:"format"`
	Path   string         `json:"path"`
	Totals repo.Totals    `json:"totals"` // of the package's inputs
	Token  bool           `json:"token"`  // the audit token is in it
	Image  *image.Written `json:"image,omitempty"`
	Notes  []Note         `json:"-"`
}

// Note is a sentence about what was written.
type Note struct {
	Text   string
	Option Option // that would have changed it, if any
}

// exporter is an export under way.
type exporter struct {
	Export
	result Exported
}

// Export writes a package in the format f, which is one of [Exports].
func (f *Format) Export(ctx context.Context, e Export) (*Exported, error) {
	if err := f.checkName(e.Path); err != nil {
		return nil, err
	}
	if e.Wrote == nil {
		e.Wrote = func(int64) {}
	}
	x := &exporter{e, Exported{Name: e.Version.Name, ID: e.Version.ID, Format: f.Name, Path: e.Path, Totals: e.Package.Inputs.Totals}}
	if err := f.write(x, ctx); err != nil {
		return nil, err
	}
	return &x.result, nil
}

func (x *exporter) agent() string { return "reprise " + x.Release }

func (x *exporter) notef(format string, args ...any) { x.hintf("", format, args...) }

func (x *exporter) hintf(o Option, format string, args ...any) {
	x.result.Notes = append(x.result.Notes, Note{fmt.Sprintf(format, args...), o})
}
