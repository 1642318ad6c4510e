package squashfs

import (
	"cmp"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
)

// Inode is a file of any type.
type Inode struct {
	repo.Entry       // without its name and hash
	Place      int64 // is the same for the hard links of a file

	start    int64  // of a file's blocks
	fragment uint32 // that holds its tail
	offset   uint32 // within that
	sizes    int64  // how far past Place the sizes of its blocks are listed

	listing     *cursor // of a directory
	listingSize int64
}

// types are by their numbers. The next seven numbers are the same types, with further fields.
var types = [7]repo.Type{repo.TypeDir, repo.TypeFile, repo.TypeSymlink, repo.TypeBlock, repo.TypeChar, repo.TypeFIFO, repo.TypeSocket}

// at returns a cursor at a place in the table of inodes: a block, and in the low 16 bits an offset.
func (f *FS) at(place int64) *cursor {
	return &cursor{fs: f, next: f.super.InodeTable + place>>16, skip: int(place & 0xffff)}
}

func (f *FS) inode(place int64) (*Inode, error) {
	c, n := f.at(place), &Inode{Place: place}
	kind := int(c.u16())
	if kind < 1 || kind > 2*len(types) {
		return nil, cmp.Or(c.err, ErrDamaged)
	}
	n.Type, n.Mode = types[(kind-1)%len(types)], repo.Mode(c.u16()&0o7777)
	uid, gid := f.row(f.super.IDTable, uint32(c.u16()), 4), f.row(f.super.IDTable, uint32(c.u16()), 4)
	n.UID, n.GID, n.MTime = uid.u32(), gid.u32(), repo.TimeOf(time.Unix(int64(c.u32()), 0))
	c.u32() // its number
	switch extended := kind > len(types); n.Type {
	case repo.TypeDir:
		n.readDir(c, extended)
	case repo.TypeFile:
		n.readFile(c, extended)
	case repo.TypeSymlink:
		c.u32() // its links
		n.Size = int64(min(c.u32(), unix.PathMax))
		n.Target = repo.String(c.bytes(int(n.Size)))
	}
	if n.Size < 0 {
		return nil, ErrDamaged
	}
	return n, cmp.Or(c.err, uid.err, gid.err)
}

func (n *Inode) readDir(c *cursor, extended bool) {
	var start uint32
	if extended {
		c.u32() // its links
		n.listingSize, start = int64(c.u32()), c.u32()
		c.bytes(6) // its parent, and the size of its index
	} else {
		start = c.u32()
		c.u32() // its links
		n.listingSize = int64(c.u16())
	}
	n.listingSize -= 3 // which stand for . and ..
	n.listing = &cursor{fs: c.fs, next: c.fs.super.DirTable + int64(start), skip: int(c.u16())}
}

func (n *Inode) readFile(c *cursor, extended bool) {
	if !extended {
		n.start, n.fragment, n.offset, n.Size = int64(c.u32()), c.u32(), c.u32(), int64(c.u32())
		n.sizes = 32
		return
	}
	n.start, n.Size = c.i64(), c.i64()
	c.i64() // the size of its holes
	n.Links, n.fragment, n.offset = c.u32(), c.u32(), c.u32()
	n.sizes = 56
}

// Walk calls fn for each file, with its path from the top, which is itself "". Folders come before what they hold.
// A damaged file system may have no end, so fn has to bound the paths.
func (f *FS) Walk(fn func(path string, n *Inode) error) error { return f.walk("", f.super.Root, fn) }

func (f *FS) walk(path string, place int64, fn func(string, *Inode) error) error {
	n, err := f.inode(place)
	if err != nil {
		return err
	}
	if err := fn(path, n); err != nil || n.Type != repo.TypeDir {
		return err
	}
	// A listing is runs of names whose inodes are in one block.
	const runHeader, nameHeader, maxName = 12, 8, 256
	for c, left := n.listing, n.listingSize; left > 0; left -= runHeader {
		count, start := int64(c.u32())+1, int64(c.u32())
		c.u32() // the number of the first inode
		for range count {
			offset := int64(c.u16())
			c.u32() // its number and type
			size := int(c.u16()) + 1
			name := string(c.bytes(min(size, maxName)))
			left -= int64(nameHeader + size)
			if c.err != nil || size > maxName || left < runHeader || name == "." || strings.Contains(name, "/") {
				return cmp.Or(c.err, ErrDamaged)
			}
			if err := f.walk(strings.TrimPrefix(path+"/"+name, "/"), start<<16|offset, fn); err != nil {
				return err
			}
		}
	}
	return nil
}
