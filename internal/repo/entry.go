package repo

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// Type is the kind of an [Entry].
type Type uint8

// The types of entry.
const (
	TypeFile Type = iota + 1
	TypeDir
	TypeSymlink
	TypeFIFO
	TypeSocket
	TypeChar
	TypeBlock
	// TypeAbsent is a name with nothing behind it. Among outputs, the run
	// deleted it. Among inputs, it holds the place in a listing of a name
	// that the run creates.
	TypeAbsent
)

var (
	typeNames = [...]string{"", "file", "dir", "symlink", "fifo", "socket", "char", "block", "absent"}
	typeBits  = [len(typeNames)]uint32{0, unix.S_IFREG, unix.S_IFDIR, unix.S_IFLNK, unix.S_IFIFO, unix.S_IFSOCK, unix.S_IFCHR, unix.S_IFBLK, 0}
)

func (t Type) String() string { return typeNames[t] }

// Bits returns the S_IFMT bits of t.
func (t Type) Bits() uint32 { return typeBits[t] }

// MarshalText implements encoding.TextMarshaler.
func (t Type) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (t *Type) UnmarshalText(text []byte) error {
	i := slices.Index(typeNames[:], string(text))
	if i <= 0 {
		return fmt.Errorf("%.20q is not a type of entry", text)
	}
	*t = Type(i)
	return nil
}

// Content says where a run of bytes is. It is stored, external or, with no
// hash, metadata only.
type Content struct {
	Size   int64   `json:"size"`
	SHA256 Hash    `json:"sha256,omitzero"` // of all the bytes
	Chunks Hash    `json:"chunks,omitzero"` // a chunk list; without one, SHA256 names the only chunk
	URLs   Strings `json:"urls,omitempty"`  // mirrors; the chunks are there and not in the archive

	Trimmed *Trim `json:"trimmed,omitempty"` // only some of the chunks are kept
}

// Known reports whether the bytes can be had, from the archive or a mirror.
func (c *Content) Known() bool { return !c.SHA256.IsZero() }

// External reports whether the bytes lie outside the archive.
func (c *Content) External() bool { return len(c.URLs) > 0 }

// Entry is one name in a directory.
type Entry struct {
	Name  String `json:"name"`
	Type  Type   `json:"type"`
	Mode  Mode   `json:"mode"`
	MTime Time   `json:"mtime"`
	Content
	UID   uint32 `json:"uid,omitempty"`
	GID   uint32 `json:"gid,omitempty"`
	Links uint32 `json:"nlink,omitempty"` // st_nlink; 0 stands for 1

	// Access replaces the owner's bits of Mode for a run, which owns every
	// file. It is set, as in "r-x", where the recorded user had other rights.
	Access string `json:"access,omitempty"`

	LinkGroup string  `json:"link,omitempty"` // equal among the hard links of a file, within one tree
	Target    String  `json:"target,omitempty"`
	Device    uint64  `json:"device,omitempty"`
	Xattrs    []Xattr `json:"xattrs,omitempty"`
	Sparse    *Sparse `json:"sparse,omitempty"`
	Withheld  bool    `json:"withheld,omitempty"` // read by the run, but left out on purpose

	Tree    Hash `json:"tree,omitzero"`     // a directory's entries; zero if it has none
	Partial bool `json:"partial,omitempty"` // the directory may have had other entries
	// Dots are the places of "." and ".." in the whole listing, counted from 0.
	// If they are equal, the two come first.
	Dots [2]int64 `json:"dots,omitzero"`
}

// Xattr is an extended attribute.
type Xattr struct {
	Name  String `json:"name"`
	Value String `json:"value"`
}

// Portable reports whether x is safe to set or show. Other namespaces can grant
// capabilities, and an overlay takes orders from its own.
func (x Xattr) Portable() bool {
	name := string(x.Name)
	return strings.HasPrefix(name, "user.") && !strings.HasPrefix(name, "user.overlay.") && !strings.Contains(name, "\x00")
}

// Sparse describes a file that takes less room than its size.
type Sparse struct {
	Blocks int64      `json:"blocks"`          // of 512 bytes
	Holes  [][2]int64 `json:"holes,omitempty"` // offset and length, ascending
}

// MetadataOnly reports whether e is a file whose content was not kept.
func (e *Entry) MetadataOnly() bool { return e.Type == TypeFile && !e.Known() }

// RunMode returns the mode that a run sees.
func (e *Entry) RunMode() Mode {
	if len(e.Access) != 3 {
		return e.Mode
	}
	mode := e.Mode &^ 0o700
	for i := range 3 {
		if e.Access[i] != '-' {
			mode |= 0o400 >> i
		}
	}
	return mode
}

// Limits on a tree, all far above what real file systems hold.
const (
	MaxDepth      = 4096        // directories within each other
	MaxDirEntries = 16_000_000  // in one directory
	MaxEntries    = 100_000_000 // in one tree
	maxName       = 1024        // bytes; the most that FUSE passes
)

// check refuses what could lead a reader of a stranger's package astray.
func (e *Entry) check() error {
	name := string(e.Name)
	switch {
	case name == "" || name == "." || name == ".." || len(name) > maxName || strings.ContainsAny(name, "/\x00"):
		return errors.New("not a file name")
	case e.Type == 0:
		return errors.New("no type")
	case e.Size < 0:
		return errors.New("a negative size")
	case !e.wellTrimmed():
		return errors.New("a malformed mark of trimming")
	case e.Type == TypeSymlink && (e.Target == "" || len(e.Target) >= unix.PathMax || strings.Contains(string(e.Target), "\x00")):
		return errors.New("not a link target")
	case e.Type != TypeDir && !e.Tree.IsZero(), e.Type != TypeFile && e.Known():
		return fmt.Errorf("content that a %s cannot have", e.Type)
	}
	return nil
}
