package vfs

import (
	"golang.org/x/sys/unix"
)

// Node is a file of any kind. Methods for another kind fail as the system call would.
type Node interface {
	// Kind returns the S_IFMT bits.
	Kind() uint32
	// Where returns the node's directory and name. The root has neither.
	Where() (parent Node, name string)
	Stat(st *unix.Stat_t) error
	StatFS(st *unix.Statfs_t) error
	// Permits takes R_OK, W_OK and X_OK.
	Permits(mode uint32) error
	// Open returns a real descriptor for what is no directory. The caller has checked the rights.
	Open(c Caller, flags int) (fd int, err error)
	Target(c Caller) (string, error)

	Lookup(c Caller, name string) (Node, error)
	List(c Caller) ([]Dirent, error)

	Names
	Attributes
}

// Names are the calls that change a directory. The caller has looked the names up.
type Names interface {
	// Create makes and opens a file, with no name if that is empty.
	Create(name string, flags int, mode uint32) (fd int, err error)
	// Make makes any other kind of file. target is for a symlink.
	Make(name string, mode uint32, target string) error
	Link(name string, to Node) error
	Remove(name string, victim Node) error
	Rename(from Found, to Found, flags uint) error
}

// Attributes are the calls on one file's metadata.
type Attributes interface {
	Chmod(mode uint32) error
	Chown(uid, gid int) error
	// SetTimes takes UTIME_NOW and UTIME_OMIT.
	SetTimes(atime, mtime unix.Timespec) error
	Truncate(c Caller, size int64) error
	Xattr(name string) ([]byte, error)
	XattrNames() ([]string, error)
	SetXattr(name string, value []byte, flags int) error
	RemoveXattr(name string) error
}

// MagicLink is a link in /proc, which leads to a file whatever its text says.
type MagicLink interface {
	Follow(c Caller) (Node, error)
}

// Dirent is one name of a listing.
type Dirent struct {
	Name string
	Ino  uint64
	Kind uint32 // 0 if it is not known
}

// Place is where a node is. Nodes embed it.
type Place struct {
	Parent Node
	Name   string
}

// Where implements part of [Node].
func (p *Place) Where() (Node, string) { return p.Parent, p.Name }

// MoveTo follows a rename.
func (p *Place) MoveTo(parent Node, name string) { p.Parent, p.Name = parent, name }

// Mountable is a node that can be given a place.
type Mountable interface {
	Node
	MoveTo(parent Node, name string)
}

// Dots returns the first two names of a listing of dir.
func Dots(dir Node) []Dirent { return []Dirent{dirent(".", dir), dirent("..", parentOf(dir))} }

func dirent(name string, n Node) Dirent {
	if i, ok := n.(*inode); ok {
		return Dirent{Name: name, Ino: i.ino, Kind: i.Kind()}
	}
	var st unix.Stat_t
	_ = n.Stat(&st) // a look-up will say what is wrong
	return Dirent{Name: name, Ino: max(st.Ino, 1), Kind: n.Kind()}
}

func parentOf(dir Node) Node {
	if parent, _ := dir.Where(); parent != nil {
		return parent
	}
	return dir
}

func isDir(n Node) bool { return n.Kind() == unix.S_IFDIR }
