package exchange

import (
	"context"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/parrot"
	"example.org/reprise/internal/exchange/rpz"
)

// Format is a way in which a package leaves an archive, or enters one, or both.
type Format struct {
	Name string

	Summary string   // of an export, in one line
	Takes   []Option // that change an export
	write   func(*exporter, context.Context) error

	noun string // for an input: "a BagIt bag"
	// An input is either one file of its own kind, for which openFile returns errOtherFormat if it is not,
	openFile func(*Input, context.Context, sourceFile) error
	// or a folder, tar or zip file that has marker at its top.
	marker     string
	holds      func(*parcel.Parcel) bool
	openParcel func(*Input, context.Context, *parcel.Parcel) error
}

// formats are in the order in which an input is tried.
var formats = []*Format{
	{
		Name: "bundle", Summary: "One executable file, with reprise and the package. It needs nothing installed.",
		write: (*exporter).bundle,
		noun:  "a bundle", openFile: (*Input).openBundle,
	},
	{
		Name: "reprozip",
		noun: "a ReproZip pack", marker: "METADATA/version", holds: rpz.Holds, openParcel: (*Input).openReproZip,
	},
	{
		Name: "bagit", Summary: "A BagIt 1.0 bag, for a library's repository.",
		write: (*exporter).bag,
		noun:  "a BagIt bag", marker: "bagit.txt", holds: bagit.Holds, openParcel: (*Input).openBag,
	},
	{
		Name: "tar", Summary: "The root file system.",
		write: (*exporter).tar, Takes: []Option{MetadataOnly, NoExternal},
	},
	{
		Name: "oci", Summary: "A container image, with the command, environment and working directory.",
		write: (*exporter).oci, Takes: []Option{MetadataOnly, NoExternal, RunNumber},
	},
	{
		Name: "warc", Summary: "The captured requests, for web archives.",
		write: (*exporter).warc,
	},
	{
		Name: "mountlist", Summary: "Parrot's list of mounts.",
		write: (*exporter).mountlist, Takes: []Option{Root},
	},
	{
		Name: "parrot",
		noun: "a Parrot package", marker: "env_list", holds: parrot.Holds, openParcel: (*Input).openParrot,
	},
}

// Exports returns the formats that can be written.
func Exports() []*Format {
	return slices.DeleteFunc(slices.Clone(formats), func(f *Format) bool { return f.write == nil })
}

// ExportNamed returns the format of that name, in any case, or nil if none can be written.
func ExportNamed(name string) *Format {
	for _, f := range Exports() {
		if strings.EqualFold(f.Name, name) {
			return f
		}
	}
	return nil
}

// anyOf lists what the formats have in a column: "a, b or c".
func anyOf(column func(*Format) string) string {
	var cells []string
	for _, f := range formats {
		if cell := column(f); cell != "" {
			cells = append(cells, cell)
		}
	}
	last := len(cells) - 1
	return strings.Join(cells[:last], ", ") + " or " + cells[last]
}
