package fixity

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/spill"
)

// batchSize is how many candidates are ordered for the disk at a time. Priority holds only
// between batches, so a slow scrub takes small ones: restarted often, it would never finish a large one.
func (s *scrub) batchSize() int {
	if s.pace.background() {
		return 16
	}
	return 4096
}

func (s *scrub) checkSite(ctx context.Context, i int) error {
	at := s.sites[i].Site
	tiered, size := len(at.Plugin) > 0, s.batchSize()
	if tiered {
		size = math.MaxInt // each volume is mounted once
	}
	tally := SiteReport{Name: at.Name}
	due := spill.New(queueFormat)
	defer due.Close()
	var riders []candidate
	err := s.collect(ctx, i, due, func(c candidate) {
		tally.NotDue++
		if tiered && c.mayRideAlong() {
			riders = append(riders, c)
		}
	})
	if err != nil {
		return err
	}
	for batch := range batches(due, size) {
		read := batch
		if tiered {
			read, err = s.readTiered(ctx, at, batch, riders)
			tally.NotDue -= max(len(read)-len(batch), 0)
		} else {
			err = s.read(ctx, at, batch)
		}
		err = cmp.Or(s.settle(ctx, at, read, &tally), err)
		if err != nil {
			break
		}
	}
	s.report.Sites = append(s.report.Sites, tally)
	if err != nil && ctx.Err() == nil {
		s.giveUp(i, err)
	}
	return cmp.Or(ctx.Err(), due.Err())
}

func (s *scrub) workers() int {
	if s.pace.background() {
		return 1
	}
	return copies.Readers
}

// read is the second and third stage for a disk or a server. Files lie on a disk roughly in the order of their inodes.
func (s *scrub) read(ctx context.Context, at *copies.Site, batch []candidate) error {
	err := copies.Parallel(ctx, s.workers(), batch, func(c *candidate, _ *[]byte) error {
		info, _ := at.Stat(c.Hash) // reading it will tell
		c.inode = info.Inode
		return s.pace.wait(ctx, visitCost)
	})
	if err != nil {
		return err
	}
	slices.SortStableFunc(batch, func(a, b candidate) int { return cmp.Compare(a.inode, b.inode) })
	return copies.Parallel(ctx, s.workers(), batch, func(c *candidate, buf *[]byte) error {
		frame, err := at.Frame(ctx, c.Hash, buf)
		if err != nil && !errors.Is(err, remote.ErrCold) {
			frame, err = at.Frame(ctx, c.Hash, buf) // one bad read condemns nothing
		}
		if err != nil && (ctx.Err() != nil || errors.Is(err, remote.ErrUnreachable)) {
			return err
		}
		s.checked(at, c, int64(len(frame)), err)
		return s.pace.wait(ctx, max(int64(len(frame)), readCost))
	})
}

// checked notes the outcome of a read. A good one is saved at once, so that a kill wastes little.
func (s *scrub) checked(at *copies.Site, c *candidate, size int64, err error) {
	c.read, c.err = true, err
	if err == nil {
		c.Size = size
		s.ledger.Add(at.Row(c.Hash, int(size), nil))
	}
	s.Read.Add(size)
}

// settle counts what was read, and reports and repairs what was bad.
func (s *scrub) settle(ctx context.Context, at *copies.Site, batch []candidate, tally *SiteReport) error {
	var bad []*candidate
	for i := range batch {
		c := &batch[i]
		if copies.StateOf(c.err) == index.Cold {
			tally.Cold++
			s.ledger.Add(at.Row(c.Hash, int(c.Size), c.err))
			continue
		}
		if c.read {
			tally.Checked.Add(c.Size)
		}
		if c.err != nil {
			bad = append(bad, c)
		}
	}
	if len(bad) == 0 {
		return nil
	}
	// A disk that was unmounted under us has not lost its files.
	if err := at.Reach(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	var work []copies.Mending
	for _, c := range bad {
		m := copies.Mending{Hash: c.Hash}
		if c.repairable() {
			if len(at.Plugin) > 0 {
				m.Found = c.err // to look again would mount a tape
			}
			work = append(work, m)
		}
	}
	var failure error
	if len(work) > 0 {
		failure = at.Write(func(w *copies.Writer) error { return w.Mend(ctx, work, s.sources, new(atomic.Int64)) })
	}
	for _, c := range bad {
		var m *copies.Mending
		if c.repairable() {
			m, work = &work[0], work[1:]
		}
		s.objectProblem(at, c, m, failure)
	}
	return nil
}

func (c *candidate) repairable() bool {
	return !c.reportOnly && copies.StateOf(c.err).Damaged()
}

// objectProblem reports c. m is the attempt to repair it, if one was made, and failure why that may have stopped.
func (s *scrub) objectProblem(at *copies.Site, c *candidate, m *copies.Mending, failure error) {
	p, row := ObjectProblem(at, c.Hash, c.err), at.Row(c.Hash, int(c.Size), c.err)
	if p.State == index.Missing && c.State == index.Corrupt {
		p.State, row.State, p.Detail = index.Corrupt, index.Corrupt, "it lies in "+layout.DamagedDir+"/"
	}
	p.known = p.State == c.State
	switch {
	case p.State == index.Unreachable:
		row.Checked = c.Checked
	case m == nil:
		p.Next = leftAlone
	case m.Mended():
		p.outcome(m.From.Name, nil)
		row = m.Row
	case m.Found == nil && m.Row.Hash == c.Hash:
		s.ledger.Add(m.Row) // another process has just healed it
		return
	case errors.Is(m.Lack, copies.ErrNoCopy):
		p.Next, p.NoCopy, row.NoCopy = noGoodCopy, true, true
	case m.Lack != nil:
		p.Next = m.Lack.Error() + ". `reprise scrub` tries again"
	default:
		p.outcome("", failure)
	}
	if at == s.set.Here && !p.Repaired {
		infolder.New(s.set.Home).Suspect(c.Hash)
	}
	s.ledger.Add(row)
	s.report.add(p)
}
