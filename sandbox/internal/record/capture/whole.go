package capture

import (
	"os"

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

// Files returns the original paths of the files that the run has read.
func (c *Capture) Files() []string {
	paths := make([]string, len(c.read))
	for i, n := range c.read {
		paths[i] = n.originalPath()
	}
	return paths
}
