package fixity

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// NoteProblem describes the copy of a note at a site, whose reading ended in err.
func NoteProblem(at *copies.Site, n layout.Note, err error) Problem {
	p := Problem{Site: at.Name, File: n.Path(), State: index.Unreachable, Detail: err.Error(), Uses: []Use{{Package: copies.SubjectOf(n)}}}
	switch {
	case errors.Is(err, copies.ErrBadNote):
		p.State, p.Detail = index.Corrupt, copies.ErrBadNote.Error()
	case errors.Is(err, fs.ErrNotExist):
		p.State, p.Detail = index.Missing, ""
	}
	if p.Damage() {
		p.Next = tryScrub
	}
	return p
}

func (p *Problem) giveUpNote() {
	p.NoCopy = true
	p.Next = fmt.Sprintf("no site has a good copy. `reprise audit accept %s` goes on without it", p.Uses[0].Package)
}

// checkNotes verifies and repairs the metadata and verdicts of the given versions.
func (s *scrub) checkNotes(ctx context.Context, versions []wanted) {
	demands := map[repo.Name]demand{}
	for _, w := range versions {
		demands[w.Name] = w.demand
	}
	holders, signed := map[layout.Note]siteMask{}, map[layout.Note]bool{}
	for _, n := range s.evidence.SignedNotes() {
		holders[n], signed[n] = 0, true
	}
	for i, w := range s.sites {
		if w.Err != nil {
			continue
		}
		notes, err := w.Notes(ctx, layout.NoteDirs...)
		if err != nil {
			s.warn(err)
			return // its notes would look lost
		}
		for _, n := range notes {
			if demands[copies.SubjectOf(n)].sites.has(i) && !s.evidence.Withdrawn(n) {
				holders[n] |= 1 << i
			}
		}
	}
	for _, n := range slices.SortedFunc(maps.Keys(holders), func(a, b layout.Note) int { return strings.Compare(a.Path(), b.Path()) }) {
		d := demands[copies.SubjectOf(n)]
		for i, w := range s.sites {
			if w.Err == nil && d.sites.has(i) && ctx.Err() == nil {
				s.checkNote(ctx, i, n, d, holders[n].has(i), i == 0 && signed[n])
			}
		}
	}
	_, err := s.evidence.CatchUpNotes(ctx)
	s.warn(err)
}

func (s *scrub) checkNote(ctx context.Context, i int, n layout.Note, d demand, listed, signed bool) {
	at, key := s.sites[i].Site, copies.FileKey(n.Path())
	row, seen := s.files[i][key]
	if i == 0 { // what a sync has sent was here
		seen = signed || slices.ContainsFunc(s.files, func(rows map[layout.Hash]index.Object) bool { return !rows[key].Checked.IsZero() })
	}
	if _, due := s.consider(row, d, false, time.Now()); listed && !due || !listed && !seen && i > 0 {
		return
	}
	_, err := at.ReadNote(ctx, n)
	if err != nil {
		_, err = at.ReadNote(ctx, n) // one bad read condemns nothing
	}
	if err == nil {
		s.ledger.Add(at.FileRow(n.Path(), index.OK))
		return
	}
	p := NoteProblem(at, n, err)
	switch data, from := s.sources.Without(at).Note(ctx, n); {
	case ctx.Err() != nil:
		return
	case !p.Damage():
	case d.reportOnly:
		p.Next = leftAlone
	case from == nil:
		p.giveUpNote()
	default:
		p.outcome(from.Name, at.Write(func(w *copies.Writer) error { return w.PutNote(ctx, &n, data) }))
	}
	// One that was written at a replica is new here, not lost.
	if listed || seen {
		s.fileProblem(i, p)
	}
}

// notes lists the damaged notes that the last scrub had to leave.
func (c *census) notes(ctx context.Context) error {
	notes, err := c.set.Here.Notes(ctx, layout.NoteDirs...)
	for _, n := range notes {
		for i, at := range c.sites {
			row, cause := c.files[i][copies.FileKey(n.Path())], copies.ErrBadNote
			if !row.State.Damaged() {
				continue
			}
			if row.State == index.Missing {
				cause = fs.ErrNotExist
			}
			p := NoteProblem(at, n, cause)
			if row.NoCopy {
				p.giveUpNote()
			}
			c.report(p, copies.SubjectOf(n))
		}
	}
	return err
}
