package capture

import (
	"os"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/trace"
)

// Whole keeps all that is at or below an absolute path, and the files that
// symlinks there lead to.
func (c *Capture) Whole(path string) {
	if n := c.find(path); n != nil {
		c.keepWhole(n)
	}
}

// Include keeps the file at an absolute path, if there is one.
func (c *Capture) Include(path string) {
	if n := c.find(path); n != nil && n.kind == repo.TypeFile && !n.inode.dirty {
		c.keep(n)
	}
}

func (c *Capture) find(path string) *node {
	absent := len(c.absent)
	n := c.walk(&trace.Access{Op: trace.Stat, PID: os.Getpid()}, path, true)
	c.absent = c.absent[:absent]
	if n == nil || n.original == nil { // the run did not look for it
		return nil
	}
	return n
}

func (c *Capture) keepWhole(n *node) {
	switch {
	case n.kind == repo.TypeFile:
		c.keep(n)
	case n.kind == repo.TypeSymlink:
		c.Include(n.path())
	case n.kind == repo.TypeDir && (n.parent != c.root || !isKernelDir(n.name)) && n.path() != c.policy.Archive:
		c.list(n)
		for _, child := range n.dir.originals {
			c.keepWhole(child)
		}
	}
}

// Files returns the original paths of the files that the run has used: those
// that it read, and the sources behind them.
func (c *Capture) Files() []string {
	paths := make([]string, 0, len(c.read)+len(c.sources.kept))
	for _, n := range c.read {
		paths = append(paths, c.lineage.Shared(n.originalPath()))
	}
	for _, n := range c.sources.kept {
		if !n.inode.read {
			paths = append(paths, n.originalPath())
		}
	}
	return paths
}

// EachKept calls fn for the files whose content is being kept, or was left out on purpose.
func (c *Capture) EachKept(fn func(hostfs.FileID)) {
	c.root.eachOriginal(func(n *node) {
		if n.inode.job != nil {
			fn(n.inode.id)
		}
	})
}

// Glanced returns some of the files in dir that the run asked about and never used.
func (c *Capture) Glanced(dir string, most int) (paths []string) {
	if top := c.find(dir); top != nil {
		top.eachOriginal(func(n *node) {
			if n.kind == repo.TypeFile && n.inode.glanced && n.inode.job == nil && !n.inode.dirty && len(paths) < most {
				paths = append(paths, n.originalPath())
			}
		})
	}
	return paths
}

// eachOriginal calls fn for n, and for all that was below it before the run.
func (n *node) eachOriginal(fn func(*node)) {
	fn(n)
	if n.dir != nil {
		for _, child := range n.dir.originals {
			child.eachOriginal(fn)
		}
	}
}
