// Package capture decides what a run's accesses mean and keeps each input as
// it was before the run. It knows nothing of how the accesses are observed.
//
// One rule makes that work: before a name or a file may change, its original
// state is settled. Whatever is met for the first time is therefore original.
package capture

import (
	"context"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/lineage"
	"example.org/reprise/sandbox/internal/record/trace"
)

// Capture follows one run. Its methods are for one goroutine at a time.
type Capture struct {
	ctx    context.Context
	writer *repo.Writer
	policy Policy
	euid   uint32
	err    error // why no package can be made; from then on the program is left alone

	root   *node
	linked map[hostfs.FileID]*inode // the files that have several names
	gone   map[hostfs.FileID]*inode // the folders and kept files that the run has removed
	read   []*node                  // in the order of their first reading
	absent []string

	sources sources
	code    map[string]bool // the paths by which libraries and programs were loaded

	jobs       chan []*job
	flushTimer *time.Timer
	mu         sync.Mutex // guards the batch, which the timer flushes too
	batch      []*job     // not yet handed to a worker
	batchBytes int64
	pending    sync.WaitGroup

	redirects    map[hostfs.FileID]*redirected
	defaultModes []repo.DefaultMode

	notes     notes
	processes processTree
	lineage   *lineage.Tracker
	sockets   sockets
	rank      rankState
}

// New starts a capture that stores into w. The caller ends it with Close.
func New(ctx context.Context, w *repo.Writer, policy Policy) (*Capture, error) {
	c := &Capture{ctx: ctx, writer: w, policy: policy, euid: uint32(os.Geteuid()), linked: map[hostfs.FileID]*inode{},
		sources: sources{loaded: map[module]bool{}, waiting: map[module][]*node{}}, code: map[string]bool{}, lineage: lineage.New(),
		redirects: map[hostfs.FileID]*redirected{}, gone: map[hostfs.FileID]*inode{}}
	c.rank = rankState{precautions: map[*inode]bool{}, ceded: map[*inode]bool{}}
	var st unix.Stat_t
	if err := unix.Stat("/", &st); err != nil {
		return nil, err
	}
	c.root = &node{}
	c.adopt(c.root, "/", &st)
	c.startWorkers()
	return c, nil
}

// Access implements trace.Observer.
func (c *Capture) Access(a *trace.Access) (succeeded func()) {
	if c.err != nil {
		return nil
	}
	n := c.walk(a, a.Path, a.Follow)
	if a.Op == trace.Exec {
		c.exec(a, n)
		return nil
	}
	if a.To != "" {
		to := c.walk(a, a.To, false)
		c.traceLineage(a, n, to)
		return c.relink(a.Op, n, to)
	}
	c.traceLineage(a, n, nil)
	if n == nil {
		return nil
	}
	if a.Op == trace.Read || a.Op == trace.Write || a.Op == trace.Overwrite {
		c.willOpen(n, a.Op)
	}
	if a.Op >= trace.Write {
		return c.change(a.Op, n)
	}
	if n.original == nil {
		return nil
	}
	switch a.Op {
	case trace.Stat:
		c.glance(a.Path, n)
	case trace.Probe:
		c.try(n, a.Rights)
		c.glance(a.Path, n)
	case trace.Xattr:
		c.readXattrs(n)
	case trace.Read:
		c.open(n)
		c.pairSource(a.Path, n, true)
		c.noteCode(a.Path, n, false)
	case trace.Connect:
		if n.kind == repo.TypeSocket {
			c.Socket("unix", n.path(), false)
		}
	}
	return nil
}

func (c *Capture) willOpen(n *node, op trace.Op) {
	if n.original != nil {
		c.openRedirected(n)
	}
	if op == trace.Read {
		c.needOwnersRight(n, unix.R_OK)
	} else {
		c.needOwnersRight(n, unix.W_OK)
	}
}

func (c *Capture) glance(path string, n *node) {
	n.inode.glanced = true
	c.pairSource(path, n, false)
}

// open handles the opening of an original.
func (c *Capture) open(n *node) {
	c.try(n, unix.R_OK)
	switch n.kind {
	case repo.TypeFile:
		if !n.inode.read {
			n.inode.read = true
			c.read = append(c.read, n)
		}
		c.keep(n)
	case repo.TypeDir:
		c.list(n)
	case repo.TypeFIFO:
		c.notes.add("fifo", n.path(), "was opened; whatever a process outside the run sent through it is not kept")
	case repo.TypeChar, repo.TypeBlock:
		c.notes.device(n.path())
	}
}

// Unseen implements trace.Observer.
func (c *Capture) Unseen(reason string) { c.notes.add("unseen", "", reason) }

// NoteWeb adds a caveat about a URL. Any goroutine may call it.
func (c *Capture) NoteWeb(url, detail string) { c.notes.add("web", url, detail) }

// AddSecrets adds values that no output may hold.
func (c *Capture) AddSecrets(values []string) {
	c.policy.Secrets = slices.Concat(c.policy.Secrets, values)
}
