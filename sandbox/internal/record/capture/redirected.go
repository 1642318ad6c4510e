package capture

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// redirected is a file to which the user has sent standard output or error.
type redirected struct {
	empty bool   // at the start
	flush func() // passes on what the program has written to the stream
	path  string // set once the program has opened it by name too
}

// Redirected says that a stream of the program's leads to the file that st describes.
// Reaching that through /dev/stdout and its like is then a use of the stream.
func (c *Capture) Redirected(st *unix.Stat_t, flush func()) {
	c.redirects[hostfs.IDOf(st)] = &redirected{empty: st.Size == 0, flush: flush}
}

// OpenedByName returns the path of a redirected file if the program has opened it by
// that too. The file is then an input and an output, which a re-run's stream has to lead to.
func (c *Capture) OpenedByName(st *unix.Stat_t) string {
	if r := c.redirects[hostfs.IDOf(st)]; r != nil {
		return r.path
	}
	return ""
}

func (c *Capture) isRedirected(link string) bool {
	var st unix.Stat_t
	return len(c.redirects) > 0 && unix.Stat(link, &st) == nil && c.redirects[hostfs.IDOf(&st)] != nil
}

// openRedirected is for an original that is about to be opened.
func (c *Capture) openRedirected(n *node) {
	r := c.redirects[n.inode.id]
	if r == nil {
		return
	}
	r.flush()
	switch {
	case r.path != "":
	case !r.empty || n.inode.job != nil:
		c.notes.add("stream", n.path(), "is also where a stream of the run is appended; on a re-run the two are separate files")
	default:
		// What it holds by now, the run has written.
		c.try(n, unix.W_OK)
		r.path, n.inode.dirty, n.inode.spent = n.originalPath(), true, true
		n.inode.ctime, n.original.Sparse, n.original.Content = unix.Timespec{}, nil, repo.Describe("", &unix.Stat_t{Mode: unix.S_IFREG}).Content
	}
}
