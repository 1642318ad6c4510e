package squashfs

import (
	"cmp"
	"io"
	"math"
)

const noFragment = math.MaxUint32

// file reads whole blocks, and then perhaps a tail that shares a fragment with other files' tails.
type file struct {
	fs    *FS
	inode *Inode
	sizes *cursor
	next  int64 // where the next block is
	left  int64 // bytes after rest
	rest  []byte
}

// Open returns the content of a regular file.
func (f *FS) Open(n *Inode) io.Reader {
	sizes := f.at(n.Place)
	sizes.bytes(int(n.sizes))
	return &file{fs: f, inode: n, sizes: sizes, next: n.start, left: n.Size}
}

func (f *file) Read(p []byte) (int, error) {
	if len(f.rest) == 0 {
		if f.left == 0 {
			return 0, io.EOF
		}
		size := min(f.left, int64(f.fs.super.BlockSize))
		data, err := f.piece(size)
		if err != nil || int64(len(data)) != size {
			return 0, cmp.Or(err, ErrDamaged)
		}
		f.rest, f.left = data, f.left-size
	}
	n := copy(p, f.rest)
	f.rest = f.rest[n:]
	return n, nil
}

func (f *file) piece(size int64) ([]byte, error) {
	if size < int64(f.fs.super.BlockSize) && f.inode.fragment != noFragment {
		return f.tail(size)
	}
	b := f.fs.dataBlock(f.next, f.sizes.u32())
	if f.sizes.err != nil || b.size == 0 { // a hole
		return make([]byte, size), f.sizes.err
	}
	f.next += int64(b.size)
	return f.fs.read(b)
}

func (f *file) tail(size int64) ([]byte, error) {
	const rowSize = 16
	row := f.fs.row(f.fs.super.FragTable, f.inode.fragment, rowSize)
	b := f.fs.dataBlock(row.i64(), row.u32())
	if row.err != nil || f.inode.fragment >= f.fs.super.Fragments {
		return nil, cmp.Or(row.err, ErrDamaged)
	}
	data, err := f.fs.cached(b)
	start := int64(f.inode.offset)
	if err != nil || start+size > int64(len(data)) {
		return nil, cmp.Or(err, ErrDamaged)
	}
	return data[start : start+size], nil
}
