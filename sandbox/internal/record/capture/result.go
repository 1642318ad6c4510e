package capture

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/lineage"
)

// Result is what a run used and made. All its content is in the writer.
type Result struct {
	Inputs, Outputs *repo.Node

	Read                        []string // the stored files, in the order of their first reading
	Absent, Staged, Overwritten []string
	DefaultModes                []repo.DefaultMode
	OtherOwners                 bool // an output has another user or group than the run
	Processes                   []repo.Process
	Lineage                     *lineage.Tracker
	Peers                       []repo.Peer
	Caveats                     []repo.Caveat
	Sights                      Sights   // only of a rank
	Secrets                     []string // the policy's, and those of the credential files that were read
}

// Finish stores the outputs, but not those for which isCache is true, and waits
// for the inputs. No process of the run may be left, and only Close may follow.
func (c *Capture) Finish(isCache func(path string) bool) (*Result, error) {
	if c.err != nil {
		return nil, c.err
	}
	scan := &outputScan{Capture: c, isCache: isCache}
	r := &Result{Outputs: scan.visit(c.root, "/", false), Lineage: c.lineage}
	c.drain()
	c.refresh(r.Outputs)
	r.Sights = c.sights()
	if err := c.finishInputs(c.root, r); err != nil {
		return nil, err
	}
	if err := scan.finish(r); err != nil {
		return nil, err
	}
	for _, n := range c.read {
		if e := &n.original.Entry; e.Size > 0 && (e.Known() || c.rank.ceded[n.inode]) && !e.External() {
			r.Read = append(r.Read, c.lineage.Shared(n.originalPath()))
		}
	}
	r.DefaultModes, r.OtherOwners = c.defaultModes, scan.otherOwners
	inputs := c.root.original
	// Storing the trees can use their memory.
	c.root, c.read, c.linked, c.gone, c.lineage, c.sources = nil, nil, nil, nil, nil, sources{}
	r.Inputs, r.Absent, r.Secrets = inputs, c.absent, c.policy.Secrets
	r.Processes, r.Peers, r.Caveats = c.processes.root.flatten(nil, 0), c.sockets.peers(), c.notes.caveats
	return r, nil
}

func (c *Capture) finishInputs(n *node, r *Result) error {
	if n.needsStaging() {
		r.Staged = append(r.Staged, n.originalPath())
	}
	if n.inode.dirty && n.inode.spent && (n.inode.job == nil || c.rank.precautions[n.inode]) && n.original.Size > 0 {
		r.Overwritten = append(r.Overwritten, n.originalPath())
	}
	if n.inode.job != nil {
		return c.apply(n.inode.job, &n.original.Entry)
	}
	if n.dir == nil {
		return nil
	}
	for _, child := range n.dir.originals {
		if err := c.finishInputs(child, r); err != nil {
			return err
		}
	}
	n.original.Children = n.dir.entries(n.original.SetDots(n.dir.order))
	return nil
}

// needsStaging reports whether a rootless overlay would mishandle an original. It
// cannot rename a lower directory, parts the hard links that it changes, and
// does not count those that it removes. Whoever has a file open for reading keeps
// the lower one when another writes to it.
func (n *node) needsStaging() bool {
	if n.dir != nil {
		return n.dir.renamed || n.inode.rewritten
	}
	allLinksKnown := int(n.original.Links) == 1+len(n.inode.links)
	return n.inode.rewritten || n.original.LinkGroup != "" && (n.inode.dirty || n.inode.unlinked && allLinksKnown && n.inode.job != nil)
}

// entries returns a directory's entries in the order of its listings. Those of
// one that was never listed are sorted, so that it is shared between packages.
func (d *directory) entries(order []string) []*repo.Node {
	unlisted := make(map[repo.String]*repo.Node, len(d.originals))
	for _, n := range d.originals {
		unlisted[n.original.Name] = n.original
	}
	entries := make([]*repo.Node, 0, len(d.originals))
	for _, name := range order {
		e := unlisted[repo.String(name)]
		if e == nil {
			e = &repo.Node{Entry: repo.Entry{Name: repo.String(name), Type: repo.TypeAbsent}}
		}
		delete(unlisted, e.Name)
		entries = append(entries, e)
	}
	for _, name := range slices.Sorted(maps.Keys(unlisted)) {
		entries = append(entries, unlisted[name])
	}
	return entries
}

// isAsSeen reports whether nothing about an original has changed since it was first seen.
func (n *node) isAsSeen(st *unix.Stat_t) bool {
	return st.Ctim == n.inode.ctime && st.Size == n.original.Size && hostfs.IDOf(st) == n.inode.id
}
