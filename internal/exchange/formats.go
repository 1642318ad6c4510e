package exchange

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/bagit"
	"example.org/reprise/internal/exchange/image"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/exchange/parrot"
	"example.org/reprise/internal/exchange/rocrate"
	"example.org/reprise/internal/exchange/rpz"
)

// Format is a way in which a package leaves an archive, or enters one, or both.
type Format struct {
	Name string

	Summary  string   // of an export, in one line
	Takes    []Option // that change an export
	packings []string // that the name of an export may promise
	write    func(*exporter, context.Context) error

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
		Name: "bagit", Summary: "A BagIt 1.0 bag, for a library's repository.",
		write: (*exporter).bag, packings: parcelPackings,
		noun: "a BagIt bag", marker: "bagit.txt", holds: bagit.Holds, openParcel: (*Input).openBag,
	},
	{
		Name: "bundle", Summary: "One executable file, with reprise and the package. It needs nothing installed.",
		write: (*exporter).bundle, packings: []string{".zip"}, // which it is, too
		noun: "a bundle", openFile: (*Input).openBundle,
	},
	{
		Name: "sif",
		noun: "an Apptainer image", openFile: (*Input).openSIF,
	},
	{
		Name: "reprozip",
		noun: "a ReproZip pack", marker: "METADATA/version", holds: rpz.Holds, openParcel: (*Input).openReproZip,
	},
	{
		Name: "rocrate", Summary: "An RO-Crate in the Process Run Crate profile, for Zenodo and the like.",
		write: (*exporter).crate, packings: parcelPackings,
		noun: "an RO-Crate", marker: "ro-crate-metadata.json", holds: rocrate.Holds, openParcel: (*Input).openCrate,
	},
	{
		Name: "sbom", Summary: "A bill of the software that it used, in CycloneDX.",
		write: (*exporter).sbom, packings: []string{".json.gz", ".json.zst"},
	},
	{
		Name: "tar", Summary: "The root file system.",
		write: (*exporter).tar, packings: []string{".tar", ".tgz", ".gz", ".zst", ".zstd"}, Takes: []Option{MetadataOnly, NoExternal},
	},
	{
		Name: "docker", // before oci: a newer Docker writes both, and only this lists what it has saved
		noun: "a file of `docker save`", marker: "manifest.json", holds: image.HoldsDocker, openParcel: (*Input).openDocker,
	},
	{
		Name: "oci", Summary: "A container image, with the command, environment and working directory.",
		write: (*exporter).oci, packings: parcelPackings, Takes: []Option{MetadataOnly, NoExternal, RunNumber},
		noun: "an OCI layout", marker: "oci-layout", holds: image.HoldsOCI, openParcel: (*Input).openOCI,
	},
	{
		Name: "warc", Summary: "The captured requests, for web archives.",
		write: (*exporter).warc, packings: []string{".gz"},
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

var (
	parcelPackings = []string{".zip", ".tar", ".tgz", ".tar.gz", ".tar.zst", ".tar.zstd"}
	// packings are the endings from which people and programs tell how a file is packed.
	packings = []string{".zip", ".tar", ".tgz", ".gz", ".zst", ".zstd", ".7z", ".rar", ".xz", ".txz", ".bz2", ".tbz2", ".sif", ".sqsh", ".iso", ".rpz"}
)

// checkName refuses a path whose ending promises another packing than it would have.
func (f *Format) checkName(path string) error {
	endsIn := func(suffix string) bool { return strings.HasSuffix(strings.ToLower(path), suffix) }
	if !slices.ContainsFunc(packings, endsIn) || slices.ContainsFunc(f.packings, endsIn) {
		return nil
	}
	err := fmt.Errorf("%s %w: %s is not written as %s", path, ErrWrongEnding, f.Name, filepath.Ext(path))
	if len(f.packings) > 0 {
		err = fmt.Errorf("%w, but can be as %s", err, strings.Join(f.packings, " "))
	}
	return err
}

// ErrWrongEnding means that the name of an export would mislead about its content.
var ErrWrongEnding = errors.New("would not be what its name says")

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
