package capture

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// node is what is now at one name: an original, something that the run made,
// or nothing. An original's node moves with it when it is renamed.
type node struct {
	parent   *node
	name     string
	children map[string]*node // as they are now; nil until there is one
	kind     repo.Type        // 0 for nothing; unless original, only as of the last look
	depth    uint16           // as it was first met
	touched  bool             // the run has tried to put something here

	// The rest is for originals.
	original *repo.Node // as before the run; its Children are filled in at the end
	home     *node      // the parent before the run
	inode    *inode
	dir      *directory // nil for other types
	tried    uint8      // the rights that have been compared with the owner's
}

type directory struct {
	originals []*node  // the known entries as before the run
	order     []string // of every name seen in a listing; nil if never listed
	stale     bool     // names may have been added since the last listing
	aclSeen   bool
	renamed   bool
}

// inode is the state that hard links share.
type inode struct {
	id    hostfs.FileID
	ctime unix.Timespec
	first *node
	links []*node // the other names

	job       *job // storing its content; nil if nobody has needed that
	read      bool
	glanced   bool // the run has asked for it by name, without opening it
	dirty     bool // the run has tried to change it
	rewritten bool // the run has written to it, and may still have had it open for reading
	unlinked  bool // the run has tried to remove one of its names
	spent     bool // its original content is gone, and was not needed

	interpreter *string // nil until the header has been read
}

func (n *node) path() string {
	return pathOf(n, func(n *node) (*node, string) { return n.parent, n.name })
}

func (n *node) originalPath() string {
	return pathOf(n, func(n *node) (*node, string) { return n.home, string(n.original.Name) })
}

func pathOf(n *node, up func(*node) (*node, string)) string {
	names := make([]string, 0, 16)
	for n.parent != nil {
		var name string
		n, name = up(n)
		names = append(names, name)
	}
	if len(names) == 0 {
		return "/"
	}
	names = append(names, "")
	slices.Reverse(names)
	return strings.Join(names, "/")
}

func (n *node) atHome() bool {
	return n.original != nil && n.parent == n.home && n.name == string(n.original.Name)
}

// place puts n at name in dir.
func (n *node) place(dir *node, name string) {
	if dir.children == nil {
		dir.children = map[string]*node{}
	}
	n.parent, n.name, dir.children[name] = dir, name, n
}

// child returns what is at name in dir, or nil if that cannot be told.
func (c *Capture) child(dir *node, name string) *node {
	n := dir.children[name]
	if n != nil && n.original != nil {
		return n
	}
	path := hostfs.Join(dir.path(), name)
	if c.policy.Job != nil && c.policy.Job.Launchers(path) {
		return nil
	}
	return c.look(dir, name, path, unix.AT_FDCWD)
}

// look asks the file system about a name that is not a known original. dirfd,
// unless it is AT_FDCWD, is dir, and saves the kernel a walk.
func (c *Capture) look(dir *node, name, path string, dirfd int) *node {
	var st unix.Stat_t
	var err error
	if dirfd == unix.AT_FDCWD {
		err = hostfs.Lstat(path, &st)
	} else {
		err = unix.Fstatat(dirfd, name, &st, unix.AT_SYMLINK_NOFOLLOW)
	}
	if err != nil && err != unix.ENOENT { //nolint:errorlint // a bare errno
		return nil
	}
	if dir.depth >= repo.MaxDepth-1 && st.Mode&unix.S_IFMT == unix.S_IFDIR {
		c.err = fmt.Errorf("the run used folders past the limit of %d levels, in %.100s", repo.MaxDepth, path)
		return nil
	}
	n, known := dir.children[name]
	if !known {
		n = &node{parent: dir, name: strings.Clone(name), depth: dir.depth + 1, touched: dir.original == nil}
		// Of what the run made, only directories can come to hold originals.
		if dir.original != nil || st.Mode&unix.S_IFMT == unix.S_IFDIR {
			n.place(dir, n.name)
		}
	}
	switch {
	case err != nil:
		n.kind = 0
		if !known && dir.original != nil {
			c.absent = append(c.absent, hostfs.Join(dir.originalPath(), name))
		}
	case n.touched:
		n.kind = repo.Describe("", &st).Type
	default:
		if known {
			c.notes.add("changed", path, "was made by another process during the run; a re-run sees it from the start")
		}
		c.adopt(n, path, &st)
	}
	return n
}

// adopt makes n an original.
func (c *Capture) adopt(n *node, path string, st *unix.Stat_t) {
	n.home, n.original = n.parent, &repo.Node{Entry: repo.Describe(n.name, st)}
	n.kind = n.original.Type
	if n.home != nil {
		n.home.dir.originals = append(n.home.dir.originals, n)
	}
	id := hostfs.IDOf(st)
	if n.inode = c.linked[id]; n.inode != nil && n.inode.first.kind == n.kind {
		// The file may have been changed by now, under its other name.
		n.original.Entry = n.inode.first.original.Entry
		n.original.Name = repo.String(n.name)
		n.inode.links = append(n.inode.links, n)
	} else {
		n.inode = &inode{id: id, ctime: st.Ctim, first: n}
		if n.original.LinkGroup != "" {
			c.linked[id] = n.inode
		}
	}
	switch n.kind {
	case repo.TypeDir:
		n.dir, n.original.Partial = &directory{}, true
	case repo.TypeSymlink:
		target, err := hostfs.Readlink(path)
		n.original.Target = repo.String(target)
		if err != nil {
			n.original.Target = "unreadable"
			c.notes.unkept(path, err)
		}
	case repo.TypeFile:
		if n.inode.unlinked || n.inRenamedDir() {
			c.keepMoved(n)
		}
	}
}

func (n *node) inRenamedDir() bool {
	for dir := n.home; dir != nil; dir = dir.home {
		if dir.dir.renamed {
			return true
		}
	}
	return false
}

// try notes where the user's rights to an original are not its owner's, who is
// the user of a re-run.
func (c *Capture) try(n *node, rights uint8) {
	if n.original == nil || n.inode.dirty || n.kind == repo.TypeSymlink {
		return
	}
	rights &^= n.tried
	n.tried |= rights
	e := &n.original.Entry
	for right := uint8(1); right <= rights; right <<= 1 {
		everyone := repo.Mode(right) * 0o111
		if rights&right == 0 || right != unix.W_OK && (e.Mode&everyone == everyone || e.UID == c.euid && e.Mode>>6&repo.Mode(right) != 0) {
			continue
		}
		setRight(e, right, hostfs.Access(n.path(), uint32(right)))
	}
}

func setRight(e *repo.Entry, right uint8, granted bool) {
	rights := uint8(e.RunMode() >> 6 & 7)
	if granted == (rights&right != 0) {
		return
	}
	rights ^= right
	access := []byte("rwx")
	for i := range access {
		if rights&(4>>i) == 0 {
			access[i] = '-'
		}
	}
	e.Access = string(access)
}
