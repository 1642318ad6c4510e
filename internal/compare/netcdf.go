package compare

import (
	"bytes"
	"io"
	"slices"
)

// stampAttributes are those that the CF and ACDD conventions give to the making of a file.
var stampAttributes = []string{"history", "date_created", "date_modified", "creation_date"}

// By convention each line of a history starts with its time. Any later date is an argument of the command.
var attributeDate = newRule(creationDate, `(?m)^(?:[Cc]reated:? (?:on |at )?)?`+datePattern)

// readNetCDF reads the classic formats, as far as the global attributes. NetCDF-4 is HDF5.
func readNetCDF(in *source, out *sink) error {
	const maxHeader, textType = 16 << 20, 2
	typeSizes := []uint64{0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8}
	header, err := io.ReadAll(io.LimitReader(in, maxHeader))
	if err != nil {
		return err
	}
	c := cursor{rest: header[4:]}
	width := uint64(4)
	if header[3] == 5 {
		width = 8
	}
	field := func(size uint64) []byte {
		data := c.bytes(size)
		c.bytes(padded(size, 4) - size)
		return data
	}
	c.bytes(width + 4) // the number of records, and the tag of the dimensions
	for n := c.big(width); n > 0 && c.err == nil; n-- {
		field(c.big(width))
		c.bytes(width)
	}
	c.bytes(4)
	for n := c.big(width); n > 0 && c.err == nil; n-- {
		name, kind, count := field(c.big(width)), c.big(4), c.big(width)
		if kind >= uint64(len(typeSizes)) || count > maxHeader {
			return errMalformed
		}
		value := field(count * typeSizes[kind])
		if kind == textType && slices.Contains(stampAttributes, string(name)) {
			out.blank(value, attributeDate)
		}
	}
	out.stream("", io.MultiReader(bytes.NewReader(header), in))
	return c.err
}

// blank sets aside what a rule finds in data, and puts zeros in its place.
func (s *sink) blank(data []byte, r rule) {
	for _, match := range r.pattern().FindAllSubmatchIndex(data, -1) {
		s.stamp(r.what, data[match[2]:match[3]])
		clear(data[match[2]:match[3]])
	}
}
