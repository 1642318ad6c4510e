package compare

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"math/bits"
)

// scan finds the blocks of the newer format by their signatures. Their checksums tell them from data.
func (f *hdf5File) scan(r io.Reader) error {
	const window, overlap = 1 << 20, 3
	in := bufio.NewReaderSize(r, window)
	for offset := uint64(0); ; offset += window - overlap {
		data, err := in.Peek(window)
		for at := range occurrences(data, "OHDR") {
			f.header(offset + uint64(at) - f.base)
		}
		for at := range occurrences(data, "FHDB") {
			f.heapBlock(offset + uint64(at) - f.base)
		}
		if err != nil {
			return unlessEOF(err)
		}
		_, _ = in.Discard(window - overlap) // they are in the buffer
	}
}

func occurrences(data []byte, text string) func(yield func(int) bool) {
	return func(yield func(int) bool) {
		for at := 0; ; at++ {
			next := bytes.Index(data[at:], []byte(text))
			at += next
			if next < 0 || !yield(at) {
				return
			}
		}
	}
}

// Flags of an object header.
const (
	hdf5SizeWidth, hdf5Ordered, hdf5Thresholds, hdf5Timed = 0x03, 0x04, 0x10, 0x20
)

func (f *hdf5File) header(address uint64) {
	c := f.read(address, 34)
	all := len(c.rest)
	c.bytes(5)
	flags := c.little(1)
	var times uint64
	if flags&hdf5Timed != 0 {
		times = 16
	}
	c.bytes(times)
	if flags&hdf5Thresholds != 0 {
		c.bytes(4)
	}
	size := c.little(1 << (flags & hdf5SizeWidth))
	start := uint64(all - len(c.rest))
	if c.err != nil || size > maxHDF5Block {
		return
	}
	f.signed(address, start+size+4, func(block []byte) {
		f.out.stamp(timeStamps, block[6:6+times])
		clear(block[6 : 6+times])
		f.messages(block[start:], flags, 0)
	})
}

// signed edits a block that ends in its checksum, if that is right.
func (f *hdf5File) signed(address, size uint64, change func(block []byte)) {
	block := f.read(address, size).bytes(size)
	if len(block) < 8 || !f.first(address) {
		return
	}
	body, sum := block[:size-4], block[size-4:]
	if lookup3(body) == binary.LittleEndian.Uint32(sum) {
		f.edit(address, block, sum, func() { change(body) })
	}
}

func (f *hdf5File) messages(data []byte, flags uint64, depth int) {
	for c := (cursor{rest: data}); len(c.rest) > 0 && depth < maxNesting; {
		kind, size := c.little(1), c.little(2)
		c.bytes(1)
		if flags&hdf5Ordered != 0 {
			c.bytes(2)
		}
		body := &cursor{rest: c.bytes(size)}
		if kind != hdf5Continuation {
			f.message(kind, body.rest)
			continue
		}
		f.signed(body.little(8), body.little(8), func(block []byte) { f.messages(block[len("OCHK"):], flags, depth+1) })
	}
}

// heapBlock edits a block of the heap that holds an object's attributes once
// there are more than eight. Its size is a power of two: the one for which its checksum is right.
func (f *hdf5File) heapBlock(address uint64) {
	const sumAt, beforeName = 4 + 1 + 8 + 5, 9
	for size := uint64(512); size <= 64<<10; size *= 2 {
		block := f.read(address, size).bytes(size)
		if block == nil {
			return
		}
		sum := block[sumAt : sumAt+4]
		stored := binary.LittleEndian.Uint32(sum)
		clear(sum)
		if lookup3(block) != stored {
			continue
		}
		f.edit(address, block, sum, func() {
			for _, name := range stampAttributes {
				for at := range occurrences(block, name+"\x00") {
					f.attribute(block[max(at-beforeName, 0):])
				}
			}
		})
		return
	}
}

// lookup3 is Bob Jenkins's hash of that name, with which HDF5 checks its metadata.
func lookup3(data []byte) uint32 {
	start := 0xdeadbeef + uint32(len(data))
	v := [3]uint32{start, start, start}
	add := func(block []byte) {
		var whole [12]byte
		copy(whole[:], block)
		for i := range v {
			v[i] += binary.LittleEndian.Uint32(whole[4*i:])
		}
	}
	for ; len(data) > 12; data = data[12:] {
		add(data)
		for i, turn := range []int{4, 6, 8, 16, 19, 4} {
			x, y, z := &v[i%3], &v[(i+1)%3], &v[(i+2)%3]
			*x = (*x - *z) ^ bits.RotateLeft32(*z, turn)
			*z += *y
		}
	}
	add(data)
	for i, turn := range []int{14, 11, 25, 16, 4, 14, 24} {
		x, y := &v[(i+2)%3], &v[(i+1)%3]
		*x = (*x ^ *y) - bits.RotateLeft32(*y, turn)
	}
	return v[2]
}
