// Package squashfs reads the SquashFS 4.0 file systems that Apptainer's images hold.
//
// It reads a stranger's bytes, so no number in them decides how much memory it takes. It leaves out extended attributes.
package squashfs

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"
)

// ErrDamaged means that the bytes are no sound file system.
var ErrDamaged = errors.New("its file system is damaged")

const (
	magic = 0x73717368
	// Inodes, directories and tables lie in metadata blocks, which unpack to this at most.
	metadataSize = 8 << 10
	// maxCached bounds the unpacked blocks that are kept, in bytes.
	maxCached = 32 << 20
)

type superblock struct {
	Magic, Inodes, Made, BlockSize, Fragments            uint32
	Compression, BlockLog, Flags, IDs, Major, Minor      uint16
	Root, Size                                           int64
	IDTable, XattrTable, InodeTable, DirTable, FragTable int64
}

// FS is a file system. It is safe for concurrent use.
type FS struct {
	r      *io.SectionReader
	super  superblock
	unpack unpacker

	mu          sync.Mutex
	cache       map[block][]byte
	cachedBytes int
}

// Open reads the start of the file system in r.
func Open(r *io.SectionReader) (*FS, error) {
	f := &FS{r: r, cache: map[block][]byte{}}
	s := &f.super
	err := binary.Read(io.NewSectionReader(r, 0, r.Size()), binary.LittleEndian, s)
	switch {
	case err != nil || s.Magic != magic || s.Major != 4:
		return nil, errors.New("its file system is not SquashFS 4")
	case s.Size > r.Size():
		return nil, errors.New("it is cut short: copy or download it again")
	case s.BlockLog < 12 || s.BlockLog > 20 || s.BlockSize != 1<<s.BlockLog:
		return nil, ErrDamaged
	}
	f.unpack, err = unpackerOf(s.Compression)
	return f, err
}

// block is a run of bytes that is packed by itself.
type block struct {
	start  int64
	size   int
	packed bool
	limit  int // of what it unpacks to
}

// dataBlock decodes the word that gives the size of a file's block or fragment.
func (f *FS) dataBlock(start int64, word uint32) block {
	const stored = 1 << 24
	return block{start, int(word &^ stored), word&stored == 0, int(f.super.BlockSize)}
}

func (f *FS) read(b block) ([]byte, error) {
	if b.size == 0 || b.size > b.limit {
		return nil, ErrDamaged
	}
	data := make([]byte, b.size)
	if err := f.readAt(data, b.start); err != nil || !b.packed {
		return data, err
	}
	data, err := f.unpack(data, b.limit)
	if err != nil {
		return nil, fmt.Errorf("%w (%s)", ErrDamaged, err.Error())
	}
	return data, nil
}

func (f *FS) readAt(p []byte, offset int64) error {
	_, err := f.r.ReadAt(p, offset)
	if errors.Is(err, io.EOF) {
		return ErrDamaged
	}
	return err
}

// cached is read for a block that many files share.
func (f *FS) cached(b block) ([]byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if data, ok := f.cache[b]; ok {
		return data, nil
	}
	data, err := f.read(b)
	if err != nil {
		return nil, err
	}
	if f.cachedBytes > maxCached {
		clear(f.cache)
		f.cachedBytes = 0
	}
	f.cache[b], f.cachedBytes = data, f.cachedBytes+b.limit
	return data, nil
}

// cursor reads on through consecutive metadata blocks. It keeps its first error, and then gives zeros.
type cursor struct {
	fs   *FS
	next int64 // where the next block is
	skip int   // bytes at the start of that
	rest []byte
	err  error
}

func (c *cursor) advance() error {
	var word [2]byte
	if err := c.fs.readAt(word[:], c.next); err != nil {
		return err
	}
	const stored = 1 << 15
	header := binary.LittleEndian.Uint16(word[:])
	b := block{c.next + 2, int(header &^ stored), header&stored == 0, metadataSize}
	data, err := c.fs.cached(b)
	if err != nil {
		return err
	}
	if len(data) == 0 || c.skip > len(data) {
		return ErrDamaged
	}
	c.next, c.rest, c.skip = b.start+int64(b.size), data[c.skip:], 0
	return nil
}

func (c *cursor) bytes(n int) []byte {
	data := make([]byte, n)
	for filled := 0; filled < n && c.err == nil; {
		if len(c.rest) == 0 {
			c.err = c.advance()
		}
		copied := copy(data[filled:], c.rest)
		filled, c.rest = filled+copied, c.rest[copied:]
	}
	return data
}

func (c *cursor) u16() uint16 { return binary.LittleEndian.Uint16(c.bytes(2)) }
func (c *cursor) u32() uint32 { return binary.LittleEndian.Uint32(c.bytes(4)) }
func (c *cursor) i64() int64  { return int64(binary.LittleEndian.Uint64(c.bytes(8))) }

// row returns a cursor at a row of a table, which is a list of the places of its metadata blocks.
func (f *FS) row(table int64, index uint32, rowSize int64) *cursor {
	var place [8]byte
	offset := int64(index) * rowSize
	err := f.readAt(place[:], table+offset/metadataSize*8)
	return &cursor{fs: f, next: int64(binary.LittleEndian.Uint64(place[:])), skip: int(offset % metadataSize), err: err}
}
