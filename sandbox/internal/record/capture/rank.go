package capture

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// Among the ranks of a job, what one meets for the first time may be another's work.
// A weaker rule holds: the first rank to change a file has kept it as it was. So each
// rank says what it saw and how old that was, and package merge finds the originals.

// Job is what a capture has to know of the other ranks.
type Job struct {
	Began time.Time
	// Launchers reports whether a path is one of the launcher's, which are not recorded.
	Launchers func(path string) bool
	// Taken claims the storing of a file, and reports whether another rank already has.
	Taken func(key string) bool
}

// Sight is what a rank knows of an entry of its inputs.
type Sight struct {
	CTime   time.Time
	Needed  bool // a re-run needs its content
	Torn    bool // it changed before it was stored
	Changed bool // the rank has tried to change or remove it
}

// Sights are those of one rank, by path.
type Sights struct {
	Of   map[string]Sight
	Made []string // what the rank found missing and then tried to make
}

const (
	// Of the ranks that use a file of this size, only one stores it.
	minClaimed = 256 << 10
	// Up to this size, a file is kept before it is replaced, in case another rank has just opened it.
	maxPrecaution = 256 << 20
)

// rankState is what a capture holds only for a rank.
type rankState struct {
	precautions map[*inode]bool // stored though this rank did not need them
	ceded       map[*inode]bool // left to another rank
	bridges     []string        // the folders that hold both ends of a rename or link
}

func (c *Capture) isNew(n *node) bool {
	return !time.Unix(n.inode.ctime.Unix()).Before(c.policy.Job.Began)
}

// cedes finishes j at once if another rank stores the file, or if it is the job's shared memory.
func (c *Capture) cedes(j *job, n *node) bool {
	if c.policy.Job == nil || c.rank.ceded[n.inode] {
		return false
	}
	isMemory := c.isNew(n) && isShm(j.path[1:])
	if !isMemory && !c.isTaken(j, "input") {
		return false
	}
	c.rank.ceded[n.inode] = true
	j.once.Do(func() {})
	return true
}

func (c *Capture) isTaken(j *job, role string) bool {
	return c.policy.Job != nil && j.seen.Size >= minClaimed && c.policy.Job.Taken(fmt.Sprint(role, j.path, j.seen.Size, j.seen.MTime))
}

// secure has an original stored that is about to change, whichever rank needs it.
func (c *Capture) secure(n *node) {
	switch {
	case c.policy.Job == nil || n.kind != repo.TypeFile || n.inode.dirty || n.inode.spent:
	case c.rank.ceded[n.inode] && !isShm(n.path()[1:]):
		n.inode.job = nil
		c.keep(n)
		delete(c.rank.ceded, n.inode)
	case n.inode.job == nil && !c.isNew(n) && n.original.Size <= maxPrecaution:
		c.rank.ceded[n.inode] = true // so that it is not offered to the others
		c.keep(n)
		delete(c.rank.ceded, n.inode)
		c.rank.precautions[n.inode] = true
	}
}

// listAll is for a directory that is about to move, with whatever other ranks have put in it.
func (c *Capture) listAll(dir *node) {
	if c.policy.Job == nil {
		return
	}
	dir.dir.stale = true
	c.list(dir)
	for _, n := range dir.children {
		if n.dir != nil {
			c.listAll(n)
		}
	}
}

// bridge notes that two names have to be on one file system in a re-run.
func (c *Capture) bridge(from, to *node) {
	if c.policy.Job == nil || from == nil || from.parent == nil || from.parent == to.parent {
		return
	}
	common, other := from.parent.path(), to.parent.path()
	var a, b unix.Stat_t
	if unix.Stat(common, &a) != nil || unix.Stat(other, &b) != nil || a.Dev != b.Dev {
		return // the call fails
	}
	for !hostfs.Within(other, common) {
		common = filepath.Dir(common)
	}
	if n := len(c.rank.bridges); common != "/" && (n == 0 || c.rank.bridges[n-1] != common) {
		c.rank.bridges = append(c.rank.bridges, common)
	}
}

// Written returns the folders in which a rank has changed something other than a cache.
func (c *Capture) Written(isCache func(path string) bool) []string {
	folders := c.rank.bridges
	c.root.eachOriginal(func(dir *node) {
		for _, n := range dir.children {
			changed := n.touched || n.original != nil && n.inode.dirty
			if changed && !isCache(n.path()) && (n.original != nil || hostfs.Access(dir.path(), unix.W_OK)) {
				folders = append(folders, dir.originalPath())
				return
			}
		}
	})
	return folders
}

// sights is for when all files have been stored. It forgets the content of those that were torn.
func (c *Capture) sights() (s Sights) {
	if c.policy.Job == nil {
		return s
	}
	s.Of = map[string]Sight{}
	c.root.eachOriginal(func(n *node) {
		path, j := n.originalPath(), n.inode.job
		sight := Sight{CTime: time.Unix(n.inode.ctime.Unix()), Needed: j != nil && !c.rank.precautions[n.inode],
			Torn: j != nil && (j.torn || errors.Is(j.err, unix.ENOENT)), Changed: n.inode.dirty || n.inode.unlinked || !n.atHome() && n != c.root}
		if sight.Torn {
			j.sha256, j.chunks, j.details = repo.Hash{}, repo.Hash{}, nil
		}
		s.Of[path] = sight
	})
	c.root.eachOriginal(func(dir *node) {
		for name, n := range dir.children {
			if !n.touched && n.atHome() || !n.touched && n.original == nil {
				continue
			}
			path := hostfs.Join(dir.originalPath(), name)
			if _, seen := s.Of[path]; !seen {
				s.Made = append(s.Made, path)
			}
		}
	})
	return s
}

// refresh brings up to date the directories above a rank's outputs, which another may have changed or removed.
func (c *Capture) refresh(outputs *repo.Node) {
	if c.policy.Job == nil {
		return
	}
	outputs.Prune("/", func(path string, n *repo.Node) bool {
		var st unix.Stat_t
		if !n.Partial {
			return false
		}
		if hostfs.Lstat(path, &st) != nil || st.Mode&unix.S_IFMT != unix.S_IFDIR {
			return true
		}
		n.Mode = repo.Describe("", &st).Mode
		return false
	})
}

// hasChanged reports whether an open file is no longer as it was seen.
func hasChanged(fd int, seen *repo.Entry) bool {
	var st unix.Stat_t
	return unix.Fstat(fd, &st) != nil || st.Size != seen.Size || repo.Describe("", &st).MTime != seen.MTime
}
