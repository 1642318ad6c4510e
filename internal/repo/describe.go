package repo

import (
	"encoding/binary"
	"encoding/hex"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/layout"
)

// Holes past this many are kept as the zeros they read as.
const maxHoles = 4096

var emptyHash = layout.Sum(nil)

// Describe returns the entry for a file of this machine, as far as stat tells
// it: with no link target or extended attributes, and no content unless it is empty.
func Describe(name string, st *unix.Stat_t) Entry {
	e := Entry{
		Name:  String(name),
		Type:  Type(slices.Index(typeBits[:], st.Mode&unix.S_IFMT)),
		Mode:  Mode(st.Mode & 0o7777),
		MTime: Time{st.Mtim.Sec, uint32(st.Mtim.Nsec)},
		UID:   st.Uid,
		GID:   st.Gid,
	}
	e.Size = st.Size
	if st.Nlink > 1 {
		e.Links = uint32(st.Nlink)
	}
	if st.Nlink > 1 && e.Type != TypeDir {
		identity := layout.Sum(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, st.Dev), st.Ino))
		e.LinkGroup = hex.EncodeToString(identity[:12])
	}
	switch e.Type {
	case TypeFile:
		if st.Size == 0 {
			e.SHA256 = emptyHash
		}
		if st.Blocks*512 < st.Size {
			e.Sparse = &Sparse{Blocks: st.Blocks}
		}
	case TypeChar, TypeBlock:
		e.Device = st.Rdev
	}
	return e
}

// DescribeOpen adds what only the open file or directory fd tells: its
// extended attributes and holes.
func (e *Entry) DescribeOpen(fd int) error {
	attrs, err := hostfs.File(fd).UserXattrs()
	e.Xattrs = nil
	for _, attr := range attrs {
		e.Xattrs = append(e.Xattrs, Xattr{String(attr.Name), String(attr.Value)})
	}
	if e.Sparse != nil {
		e.Sparse = &Sparse{Blocks: e.Sparse.Blocks, Holes: hostfs.File(fd).Holes(e.Size, maxHoles)}
	}
	return err
}

// SetDots notes where "." and ".." are in a directory's listing, and returns
// the other names.
func (e *Entry) SetDots(listing []string) []string {
	e.Dots = [2]int64{int64(slices.Index(listing, ".")), int64(slices.Index(listing, ".."))}
	if e.Dots[0] < 0 || e.Dots[1] < 0 || e.Dots == [2]int64{0, 1} {
		e.Dots = [2]int64{}
	}
	return slices.DeleteFunc(slices.Clone(listing), hostfs.IsDot)
}

// WithDots undoes SetDots.
func (e *Entry) WithDots(names []string) []string {
	size := int64(len(names) + 2)
	dots := e.Dots
	if dots[0] == dots[1] || min(dots[0], dots[1]) < 0 || max(dots[0], dots[1]) >= size {
		dots = [2]int64{0, 1}
	}
	listing := make([]string, size)
	listing[dots[0]], listing[dots[1]] = ".", ".."
	for i := range listing {
		if listing[i] == "" {
			listing[i], names = names[0], names[1:]
		}
	}
	return listing
}
