package compare

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"slices"
)

// An HDF5 file is compared byte for byte, but for the blocks of metadata in which
// stamps were found. A block that is not found only makes the files differ.

const (
	hdf5Magic     = "\x89HDF\r\n\x1a\n"
	maxHDF5Block  = 1 << 20
	hdf5Reading   = 1 << 30 // bytes of metadata, in all
	hdf5UserBlock = 512     // MATLAB keeps its header in one
)

func isHDF5(name string, start []byte) bool {
	return magic(hdf5Magic)(name, start) || magicAt(hdf5UserBlock, hdf5Magic)(name, start)
}

// patch is a block with its stamps blanked.
type patch struct {
	at   uint64
	data []byte
}

type hdf5File struct {
	ctx     context.Context
	file    *io.SectionReader
	out     *sink
	base    uint64 // what addresses count from
	left    int64  // of hdf5Reading
	seen    map[uint64]bool
	patches []patch
}

func readHDF5(in *source, out *sink) error {
	file, err := in.random()
	if err != nil {
		return err
	}
	f := hdf5File{ctx: in.c.ctx, file: file, out: out, left: hdf5Reading, seen: map[uint64]bool{}}
	if start := cursorAt(file, 0, hdf5UserBlock).rest; !bytes.HasPrefix(start, []byte(hdf5Magic)) {
		f.base = hdf5UserBlock
		if bytes.HasPrefix(start, []byte("MATLAB 7.3 MAT-file")) {
			out.blank(start[:matTextSize], anyDate)
			f.patches = append(f.patches, patch{0, start})
		}
	}
	f.superblock()
	if err := f.scan(in.c.timed(io.NewSectionReader(file, 0, file.Size()))); err != nil {
		return err
	}
	slices.SortFunc(f.patches, func(a, b patch) int { return cmp.Compare(a.at, b.at) })
	var parts []io.Reader
	var done int64
	for _, p := range f.patches {
		if int64(p.at) < done {
			return errMalformed
		}
		parts = append(parts, io.NewSectionReader(file, done, int64(p.at)-done), bytes.NewReader(p.data))
		done = int64(p.at) + int64(len(p.data))
	}
	out.stream("", io.MultiReader(append(parts, io.NewSectionReader(file, done, file.Size()-done))...))
	return nil
}

// read returns nothing past the limits.
func (f *hdf5File) read(address, size uint64) *cursor {
	if size > maxHDF5Block || f.left < 0 || f.ctx.Err() != nil {
		return &cursor{err: errTooLarge}
	}
	f.left -= int64(max(size, 4096))
	return cursorAt(f.file, f.base+address, size)
}

// first reports whether an address is new, since links may form loops.
func (f *hdf5File) first(address uint64) bool {
	seen := f.seen[address]
	f.seen[address] = true
	return !seen
}

// edit keeps a block if change alters it. sum is where its checksum lies, if it has one.
func (f *hdf5File) edit(address uint64, block, sum []byte, change func()) {
	before := bytes.Clone(block)
	change()
	if !bytes.Equal(before, block) {
		clear(sum)
		f.patches = append(f.patches, patch{f.base + address, block})
	}
}

// superblock walks the groups of the old format, whose headers have no signature to find them by.
func (f *hdf5File) superblock() {
	c := f.read(0, 128)
	c.bytes(8)
	version := c.little(1)
	c.bytes(4)
	if version > 1 || c.little(2) != 0x0808 { // the sizes of addresses and lengths
		return
	}
	c.bytes(9 + 4*version + 4*8 + 8)
	f.oldHeader(c.little(8), 0)
}

func (f *hdf5File) oldHeader(address uint64, depth int) {
	c := f.read(address, 16)
	if version := c.little(1); version == 1 {
		c.bytes(7)
		f.oldMessages(address+16, c.little(4), depth+1)
	}
}

func (f *hdf5File) oldMessages(address, size uint64, depth int) {
	if depth > maxNesting || !f.first(address) {
		return
	}
	c := f.read(address, size)
	f.edit(address, c.rest, nil, func() {
		for len(c.rest) >= 8 {
			kind, size := c.little(2), c.little(2)
			c.bytes(4)
			body := &cursor{rest: c.bytes(size)}
			switch kind {
			case hdf5Continuation:
				f.oldMessages(body.little(8), body.little(8), depth+1)
			case hdf5SymbolTable:
				f.group(body.little(8), depth+1)
			default:
				f.message(kind, body.rest)
			}
		}
	})
}

// group follows a node of a group's B-tree.
func (f *hdf5File) group(address uint64, depth int) {
	if depth > maxNesting || !f.first(address) {
		return
	}
	c := f.read(address, 8)
	signature := string(c.bytes(4))
	c.bytes(2)
	entries := c.little(2)
	switch signature {
	case "TREE":
		for c = f.read(address+24, 16*entries); len(c.rest) > 0; {
			c.bytes(8)
			f.group(c.little(8), depth+1)
		}
	case "SNOD":
		for c = f.read(address+8, 40*entries); len(c.rest) > 0; c.bytes(24) {
			c.bytes(8)
			f.oldHeader(c.little(8), depth)
		}
	}
}

// The types of message that matter here.
const (
	hdf5Attribute    = 0x0c
	hdf5Comment      = 0x0d
	hdf5Continuation = 0x10
	hdf5SymbolTable  = 0x11
	hdf5ModifiedAt   = 0x12
)

func (f *hdf5File) message(kind uint64, body []byte) {
	switch {
	case kind == hdf5ModifiedAt && len(body) >= 8:
		f.out.stamp(timeStamps, body[4:8])
		clear(body[4:8])
	case kind == hdf5Comment:
		f.out.blank(body, octaveHeader)
	case kind == hdf5Attribute:
		f.attribute(body)
	}
}

// attribute blanks the dates in a string of fixed length that has one of the conventional names.
func (f *hdf5File) attribute(body []byte) {
	const stringClass = 3
	c := cursor{rest: body}
	version := c.little(2)
	nameSize, typeSize, spaceSize := c.little(2), c.little(2), c.little(2)
	unit := uint64(1)
	switch version {
	case 1:
		unit = 8
	case 3:
		c.bytes(1)
	default:
		return
	}
	name := bytes.TrimRight(c.bytes(padded(nameSize, unit)), "\x00")
	datatype := c.bytes(padded(typeSize, unit))
	c.bytes(padded(spaceSize, unit))
	if len(datatype) >= 8 && datatype[0]&0xf == stringClass && slices.Contains(stampAttributes, string(name)) {
		f.out.blank(c.bytes(littleEndian(datatype[4:8])), attributeDate)
	}
}
