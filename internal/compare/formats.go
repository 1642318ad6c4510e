package compare

import (
	"bytes"
	"slices"
)

// format is a row of the table.
type format struct {
	name string
	is   func(name string, start []byte) bool
	// read gives out every byte that bears on the result, and fails on what it does not understand.
	read func(in *source, out *sink) error
	// packing names what read leaves out besides stamps: that which only says how the content is stored.
	packing string
	plain   bool   // people read it, so a diff helps
	picture string // its media type, if a browser can show it
}

var (
	plainText = format{name: "text", is: isText, read: readText, packing: layout, plain: true}
	unknown   = format{name: "an unknown format", read: readUnknown, packing: layout}
)

// formats is searched in order.
var formats = []*format{
	{name: "tar", is: magicAt(257, "ustar"), read: readTar, packing: layout},
	{name: "gzip", is: magic("\x1f\x8b\x08"), read: readGzip, packing: compression},
	{name: "bzip2", is: magicAt(4, "1AY&SY"), read: readBzip2, packing: compression},
	{name: "xz", is: magic("\xfd7zXZ\x00"), read: readXZ, packing: compression},
	{name: "zstd", is: magic("\x28\xb5\x2f\xfd"), read: readZstd, packing: compression},
	{name: "zip", is: magic("PK\x03\x04"), read: readZip, packing: compression},
	{name: "an office document's properties", is: isOfficeProperties, read: readOfficeProperties, packing: layout},

	{name: "PDF", is: magic("%PDF-"), read: readPDF, packing: layout, picture: "application/pdf"},
	{name: "PostScript", is: magic("%!PS"), read: readPostScript, packing: layout},
	{name: "SVG", is: isSVG, read: readSVG, packing: layout, picture: "image/svg+xml"},
	{name: "PNG", is: magic(pngMagic), read: readPNG, packing: "the encoding of the same pixels", picture: "image/png"},
	{name: "JPEG", is: magic("\xff\xd8\xff"), read: readJPEG, packing: "the encoding of the same pixels", picture: "image/jpeg"},

	{name: "ROOT", is: magic("root\x00"), read: readROOT, packing: compression},
	{name: "HDF5", is: isHDF5, read: readHDF5, packing: layout},
	{name: "NetCDF", is: magic("CDF\x01", "CDF\x02", "CDF\x05"), read: readNetCDF, packing: layout},
	{name: "a MAT-file", is: magic("MATLAB 5.0 MAT-file"), read: readMAT, packing: compression},
	{name: "FITS", is: magic("SIMPLE  = "), read: readFITS, packing: layout},
	{name: "a NumPy array", is: magic("\x93NUMPY"), read: readNPY, packing: layout},
	{name: "BAM", is: magic("BAM\x01"), read: readBAM, packing: layout},
	{name: "BCF", is: magic("BCF\x02"), read: readBCF, packing: layout},
	{name: "SAM", is: magic("@HD\t", "@SQ\t", "@RG\t", "@PG\t"), read: readSAM, packing: layout, plain: true},
	{name: "VCF", is: magic("##fileformat=VCF"), read: readVCF, packing: layout, plain: true},

	{name: "Octave's text format", is: magic("# Created by Octave "), read: readOctave, packing: layout, plain: true},
	{name: "a TeX transcript", is: isTeXLog, read: readTeXLog, packing: layout, plain: true},
	{name: "a GROMACS plot", is: magic("# This file was created "), read: readXVG, packing: layout, plain: true},
	{name: "a notebook", is: isNotebook, read: readNotebook, packing: layout},
	{name: "JSON", is: isJSON, read: readJSON, packing: "white space and the order of keys", plain: true},
	&plainText,
}

func formatOf(s *source) *format {
	for _, f := range formats {
		if f.is(s.name, s.start()) {
			return f
		}
	}
	return &unknown
}

func magic(starts ...string) func(string, []byte) bool { return magicAt(0, starts...) }

func magicAt(offset int, marks ...string) func(string, []byte) bool {
	return func(_ string, start []byte) bool {
		return len(start) > offset && slices.ContainsFunc(marks, func(mark string) bool {
			return bytes.HasPrefix(start[offset:], []byte(mark))
		})
	}
}

func readUnknown(in *source, out *sink) error {
	out.stream("", in)
	return nil
}
