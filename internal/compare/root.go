package compare

import (
	"bytes"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
	"github.com/ulikunitz/xz"
)

// A ROOT file is a header and a row of records, each of which starts with a key.
// Offsets depend on the compression, so they are given out as numbers of records.

const (
	rootIDs        = "the UUIDs"
	maxRootRecords = 4 << 20
)

// rootKey is the start of a record.
type rootKey struct {
	size, unpackedSize, keySize uint64
	date                        []byte
	cycle                       uint64
	at, parent                  uint64
	class, name, title          string
}

func readRootKey(c *cursor) rootKey {
	k := rootKey{size: c.big(4)}
	width := rootWidth(c.big(2))
	k.unpackedSize, k.date, k.keySize, k.cycle = c.big(4), c.bytes(4), c.big(2), c.big(2)
	k.at, k.parent = c.big(width), c.big(width)
	k.class, k.name, k.title = rootString(c), rootString(c), rootString(c)
	return k
}

// rootWidth returns the size of offsets in a structure of the given version.
func rootWidth(version uint64) uint64 {
	if version > 1000 {
		return 8
	}
	return 4
}

func rootString(c *cursor) string {
	size := c.big(1)
	if size == 255 {
		size = c.big(4)
	}
	return string(c.bytes(size))
}

type rootFile struct {
	*io.SectionReader
	out     *sink
	offsets []uint64
	numbers map[uint64]int // of the record at an offset, from 1
}

func readROOT(in *source, out *sink) error {
	file, err := in.random()
	if err != nil {
		return err
	}
	c := cursorAt(file, 4, 96)
	version, begin := c.big(4), c.big(4)
	width := rootWidth(version / 1000)
	end, freeList := c.big(width), c.big(width)
	c.bytes(4 + 4 + 4 + 1 + 4) // sizes, and the default compression
	streamers := c.big(width)
	c.bytes(4)
	out.stamp(rootIDs, c.bytes(18))
	if c.err != nil || end != uint64(file.Size()) {
		return io.ErrUnexpectedEOF
	}
	f := rootFile{SectionReader: file, out: out, numbers: map[uint64]int{}}
	if err := f.index(begin, end); err != nil {
		return err
	}
	out.shown("the header", fmt.Sprintf("version %d, classes in record %d", version, f.numbers[streamers]))
	for _, offset := range f.offsets {
		if offset == freeList {
			continue
		}
		if err := f.record(offset, offset == begin); err != nil || !out.wanted() {
			return err
		}
	}
	return nil
}

func (f *rootFile) index(offset, end uint64) error {
	for steps := 0; offset < end; steps++ {
		size := int64(int32(cursorAt(f.SectionReader, offset, 4).big(4)))
		if size == 0 {
			return errMalformed
		}
		if steps == maxRootRecords {
			return fmt.Errorf("it has more than %d records", maxRootRecords)
		}
		if size > 0 { // the others are gaps, where a record was deleted
			f.offsets = append(f.offsets, offset)
			f.numbers[offset] = len(f.offsets)
		}
		offset += uint64(max(size, -size))
	}
	if offset != end {
		return io.ErrUnexpectedEOF
	}
	return nil
}

func (f *rootFile) key(k rootKey) {
	f.out.stamp(timeStamps, k.date)
	f.out.shown("a key", fmt.Sprintf("%s %q;%d %q in record %d, under %d", k.class, k.name, k.cycle, k.title, f.numbers[k.at], f.numbers[k.parent]))
}

func (f *rootFile) record(offset uint64, first bool) error {
	start := cursorAt(f.SectionReader, offset, 16)
	start.bytes(14)
	c := cursorAt(f.SectionReader, offset, start.big(2))
	k := readRootKey(c)
	if c.err != nil || k.keySize > k.size {
		return errMalformed
	}
	f.key(k)
	where := fmt.Sprintf("the %s %s", k.class, k.name)
	f.out.exact(where, c.rest) // a basket has more fields
	stored := k.size - k.keySize
	if k.class != "TFile" && k.class != "TDirectory" && k.class != "TDirectoryFile" {
		return f.object(where, io.NewSectionReader(f, int64(offset+k.keySize), int64(stored)), k.unpackedSize)
	}
	c = cursorAt(f.SectionReader, offset+k.keySize, stored)
	if first {
		f.out.shown("the title", rootString(c)+": "+rootString(c))
	}
	// A directory starts with its version, and the list of its keys with the upper half of their count.
	if first || len(c.rest) >= 2 && bigEndian(c.rest[:2])%1000 == 5 {
		f.directory(c)
		return c.err
	}
	for n := c.big(4); n > 0 && c.err == nil; n-- {
		f.key(readRootKey(c))
	}
	return c.err
}

func (f *rootFile) directory(c *cursor) {
	width := rootWidth(c.big(2))
	f.out.stamp(timeStamps, c.bytes(8))
	c.bytes(8) // sizes
	self, parent, keys := c.big(width), c.big(width), c.big(width)
	f.out.exact("a directory", fmt.Append(nil, f.numbers[self], f.numbers[parent], f.numbers[keys]))
	f.out.stamp(rootIDs, c.bytes(18))
}

// object gives out a record's data. If that is compressed, it is a row of blocks with headers of 9 bytes.
func (f *rootFile) object(where string, stored *io.SectionReader, unpackedSize uint64) error {
	f.out.exact(where, fmt.Append(nil, unpackedSize))
	if uint64(stored.Size()) >= unpackedSize {
		f.out.stream(where, stored)
		return nil
	}
	for left := stored.Size(); left > 0 && f.out.wanted(); {
		header, err := take(stored, 9)
		if err != nil {
			return err
		}
		block, err := take(stored, int64(littleEndian(header[3:6])))
		if err != nil {
			return err
		}
		left -= int64(len(header) + len(block))
		f.out.exact(where, header[6:])
		if err := f.block(where, string(header[:2]), bytes.NewReader(block)); err != nil {
			return err
		}
	}
	return nil
}

func (f *rootFile) block(where, algorithm string, r io.Reader) (err error) {
	switch algorithm {
	case "ZL":
		r, err = zlib.NewReader(r)
	case "XZ":
		r, err = xz.NewReader(r)
	case "ZS":
		decoder, err := newZstdReader(r)
		if err != nil {
			return err
		}
		defer decoder.Close()
		r = decoder
	default: // LZ4 and ROOT's old method are compared as they are stored
		f.out.exact(where, []byte(algorithm))
	}
	if err == nil {
		f.out.stream(where, r)
	}
	return err
}
