package fixity

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/remote"
)

// externalReaders is low, since the servers are other people's.
const externalReaders = 4

// probe is a chunk of an external file. Each has its own row, so the check of a large file resumes.
type probe struct {
	candidate
	ref   reference
	chunk repo.Chunk
}

func (s *scrub) checkExternals(ctx context.Context) error {
	tally := SiteReport{Name: config.External}
	due := s.collectExternals(&tally)
	if len(due)+tally.NotDue == 0 {
		return nil
	}
	fetcher, err := fetch.Default()
	if err != nil {
		return err
	}
	defer fetcher.Close() //nolint:errcheck // it only read
	var mu sync.Mutex
	down := map[string]error{} // by host, to wait for each only once
	err = copies.Parallel(ctx, min(s.workers(), externalReaders), due, func(p *probe, _ *[]byte) error {
		host := remote.Host(p.ref.url)
		mu.Lock()
		p.err = down[host]
		mu.Unlock()
		if p.err == nil {
			p.err = p.try(ctx, fetcher)
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if errors.Is(p.err, remote.ErrUnreachable) {
			mu.Lock()
			down[host] = p.err
			mu.Unlock()
		}
		s.probed(p)
		return s.pace.wait(ctx, max(p.chunk.Size, readCost))
	})
	s.reportExternals(due, tally)
	return err
}

func (s *scrub) collectExternals(tally *SiteReport) (due []probe) {
	if len(s.survey.externals) == 0 {
		return nil
	}
	rows, now := s.set.Index.Objects(externalPlace), time.Now()
	for ref, e := range s.survey.externals {
		d := s.survey.demand(e.groups)
		for i := 0; i < len(e.chunks) && d.follow; i++ {
			key := ref.key(e.chunks[i])
			row := rows[key]
			row.Hash = key
			if c, isDue := s.consider(row, d, false, now); isDue {
				due = append(due, probe{c, ref, e.chunks[i]})
			} else {
				tally.NotDue++
			}
		}
	}
	// By the day, so that a file is read from its start to its end.
	days := func(p probe) time.Duration { return p.priority / (24 * time.Hour) }
	slices.SortFunc(due, func(a, b probe) int {
		return cmp.Or(cmp.Compare(days(b), days(a)), cmp.Compare(a.ref.url, b.ref.url), cmp.Compare(a.chunk.Offset, b.chunk.Offset))
	})
	return due
}

func (p *probe) try(ctx context.Context, fetcher *fetch.Fetcher) error {
	read := func() error { return fetcher.Probe(ctx, p.ref.url, p.chunk.Offset, p.chunk.Size, p.chunk.SHA256) }
	if err := read(); err == nil || errors.Is(err, remote.ErrUnreachable) {
		return err
	}
	return read() // one bad read condemns nothing
}

func (p *probe) found() index.State {
	switch {
	case p.err == nil:
		return index.OK
	case errors.Is(p.err, fetch.ErrChanged):
		return index.Corrupt
	case errors.Is(p.err, fs.ErrNotExist):
		return index.Missing
	}
	return index.Unreachable
}

func (s *scrub) probed(p *probe) {
	row := index.Object{Place: externalPlace, Hash: p.Hash, Size: p.chunk.Size, Checked: time.Now(), State: p.found()}
	if p.read = row.State != index.Unreachable; p.read {
		s.Read.Add(p.chunk.Size)
	} else {
		row.Checked = p.Checked
	}
	s.ledger.Add(row)
}

// reportExternals gives one problem for each URL, whatever the number of its bad chunks.
func (s *scrub) reportExternals(probes []probe, tally SiteReport) {
	at := map[reference]int{}
	for _, p := range probes {
		if p.read {
			tally.Checked.Add(p.chunk.Size)
		}
		if p.err == nil || errors.Is(p.err, context.Canceled) {
			continue
		}
		problem := externalProblem(p.ref, p.found())
		problem.Detail, problem.known = p.err.Error(), p.found() == p.State
		if i, reported := at[p.ref]; !reported {
			at[p.ref] = len(s.report.Problems)
			s.report.Problems = append(s.report.Problems, problem)
		} else if problem.State < s.report.Problems[i].State {
			s.report.Problems[i] = problem
		}
	}
	s.report.Sites = append(s.report.Sites, tally)
}

func externalProblem(ref reference, state index.State) Problem {
	p := Problem{Site: config.External, File: ref.url, State: state, Uses: []Use{}, content: ref.content}
	if p.Damage() {
		p.Next = "put the file back, or `reprise internalize` the package while a mirror or the cache has it"
	}
	return p
}
