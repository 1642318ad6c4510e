package overlay

import (
	"context"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/jail"
	"example.org/reprise/sandbox/internal/replay/treecache"
)

// lowerLayer is what lies under one jail's overlay.
type lowerLayer struct {
	tree     *fusefs.Tree
	dir      string // of an extracted copy; empty to have the tree served through FUSE
	front    string // a copy of some files, which lies over the FUSE mount; may be empty
	binds    []jail.Bind
	prefetch []string
	narrow   bool // 32-bit programs may run on it
	copies   []*treecache.Copy
	served   <-chan struct{}

	// fillCache, if not nil, makes a copy for later runs.
	fillCache func(context.Context)
	filling   sync.WaitGroup
}

// fillLower is what tells the two engines apart.
type fillLower func(ctx context.Context, job *engine.Job, c *engine.Command, l *lowerLayer) error

func (l *lowerLayer) serve(fd int) (err error) {
	l.served, err = l.tree.Serve(fd, l.front != "")
	return err
}

// startCopying fills the cache beside the program. Unless it is abandoned, close waits for it.
func (l *lowerLayer) startCopying(ctx context.Context) (abandon func()) {
	ctx, abandon = context.WithCancel(ctx)
	l.filling.Go(func() {
		defer abandon()
		if l.fillCache != nil {
			l.fillCache(ctx)
		}
	})
	return abandon
}

// close is for when the jail has gone.
func (l *lowerLayer) close() {
	l.tree.Close()
	if l.served != nil {
		<-l.served
	}
	l.filling.Wait()
	for _, c := range l.copies {
		c.Close()
	}
}

// prepare makes the layers of a jail.
func (s *session) prepare(ctx context.Context, c *engine.Command) (*lowerLayer, error) {
	tree, err := s.job.Tree(c.UID, c.GID, s.Created)
	if err != nil {
		return nil, err
	}
	l := &lowerLayer{tree: tree, narrow: runsNarrowPrograms(ctx, s.job, c)}
	err = s.fill(ctx, s.job, c, l)
	if err == nil {
		err = s.stage(ctx, l.dir != "")
	}
	if err != nil {
		l.close()
		return nil, err
	}
	for _, g := range tree.Grants() {
		if g.Filtered && l.dir == "" {
			g.Host = ""
		}
		if g.Path != "/" { // there the overlay stays, and takes the writes
			l.binds = append(l.binds, jail.Bind{Path: g.Path, Host: g.Host, Writable: g.Writable})
		}
	}
	slices.SortStableFunc(l.binds, func(a, b jail.Bind) int { return strings.Compare(a.Path, b.Path) })
	return l, nil
}
