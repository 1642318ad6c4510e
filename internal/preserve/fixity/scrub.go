// Package fixity checks that an archive and its replicas still hold what they
// were given, and repairs each from the others. docs/fixity.md describes it.
//
// A scrub has three stages at each site: collect the candidates by priority,
// order them to suit the storage, and verify them against their hashes.
package fixity

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// Options choose what a scrub checks.
type Options struct {
	All           bool   // also what is not due
	Name          string // only the versions that it stands for
	AllowExternal bool   // follow the references of other people's packages too
	Read          *atomic.Int64

	pace pacer // set in the background
}

// NoArchiveError means that the archive itself is not there, or does not answer.
type NoArchiveError struct{ Err error }

func (e *NoArchiveError) Error() string { return e.Err.Error() }

func (e *NoArchiveError) Unwrap() error { return e.Err }

// scrub is one pass under way.
type scrub struct {
	Options
	set    *copies.Set
	ledger *copies.Ledger
	report *Report

	evidence *audit.Evidence
	sites    []*audit.Witness
	files    []map[layout.Hash]index.Object // the earlier rows of each site's names and logs
	sources  copies.Sites
	versions []repo.Version
	survey   *survey
	met      map[layout.Hash]bool // damage that the survey has run into here
	objects  int                  // in the survey
}

// Scrub checks and repairs. It returns what it has found so far even with an error.
func Scrub(ctx context.Context, set *copies.Set, o Options) (*Report, error) {
	if o.Read == nil {
		o.Read = new(atomic.Int64)
	}
	s := &scrub{Options: o, set: set, ledger: set.Ledger(), met: map[layout.Hash]bool{}, sources: append(set.All(), set.Donors...),
		report: &Report{Sites: []SiteReport{}, Problems: []Problem{}, Logged: []repo.Name{}, Skipped: []repo.Name{}, Warnings: []string{}}}
	err := s.run(ctx)
	if err := s.ledger.Save(); err != nil {
		s.warn(fmt.Errorf("the dates of these checks are not kept: %w", err))
	}
	if err == nil {
		recount(ctx, set, s.objects, s.pace)
	}
	_ = s.logHistory() // what keeps it from being written has just been said
	s.tell(ctx, err == nil)
	return s.report, err
}

func (s *scrub) warn(err error) {
	if err != nil {
		s.report.Warnings = append(s.report.Warnings, err.Error())
	}
}

func (s *scrub) run(ctx context.Context) error {
	if err := s.gather(ctx); err != nil {
		return err
	}
	s.checkLogs(ctx)
	wanted, err := s.checkNames(ctx)
	if err != nil {
		return err
	}
	s.checkNotes(ctx, wanted)
	hold := s.set.Archive.Hold()
	defer hold.Close()
	s.survey = newSurvey(s.set.Spares().Lend(s.set.Archive, func(d *layout.DamageError) { s.met[d.Hash] = true }), s.pace)
	defer s.survey.close()
	if err := s.takeSurvey(ctx, hold, wanted); err != nil {
		return err
	}
	defer func() { Locate(ctx, s.survey.view, s.versions, s.report.Problems) }()
	for i, w := range s.sites {
		if w.Err == nil {
			_ = w.RefreshCatalog(ctx) // a site that takes no writes keeps the one that it has
			if err := s.checkSite(ctx, i); err != nil {
				return err
			}
		}
	}
	return s.checkExternals(ctx)
}

func (s *scrub) gather(ctx context.Context) (err error) {
	if err := s.set.Here.Reach(ctx); err != nil {
		return &NoArchiveError{err}
	}
	// Rows before names: a row that is newer than the listing would make a name look lost.
	for _, at := range s.set.All() {
		s.files = append(s.files, s.set.Index.Objects(at.FilePlace()))
	}
	s.evidence, err = audit.Gather(ctx, s.set, s.set.Replicas)
	if err != nil {
		return err
	}
	s.sites = s.evidence.Sites()
	for i, w := range s.sites {
		if w.Err != nil {
			s.giveUp(i, w.Err)
		} else {
			s.ledger.Add(w.FileRow("", index.OK))
		}
	}
	return nil
}

// giveUp reports a site as unreachable, which says nothing of its files.
func (s *scrub) giveUp(i int, err error) {
	s.fileProblem(i, Problem{State: index.Unreachable, Detail: err.Error()})
}

// fileProblem reports a name, a log or the whole of site i.
func (s *scrub) fileProblem(i int, p Problem) {
	state := p.State
	if p.Repaired {
		state = index.OK
	}
	p.Site, p.known = s.sites[i].Name, s.files[i][copies.FileKey(p.File)].State == p.State
	if p.Uses == nil {
		p.Uses = []Use{}
	}
	row := s.sites[i].FileRow(p.File, state)
	row.NoCopy = p.NoCopy
	s.ledger.Add(row)
	s.report.add(p)
}

func (s *scrub) takeSurvey(ctx context.Context, hold *repo.Hold, all []wanted) error {
	for _, w := range all {
		// The hold keeps gc from making an object look lost.
		p, err := hold.Load(ctx, w.Version)
		if errors.Is(err, repo.ErrNotFound) && s.evidence.Here.Names[w.Name].Live() {
			continue
		}
		w.follow = s.AllowExternal || repo.Trusted(w.ID)
		if !w.follow && p != nil && p.HasExternal() {
			s.report.Skipped = append(s.report.Skipped, w.Name)
		}
		s.versions = append(s.versions, w.Version)
		if _, err := s.survey.add(ctx, w.Version, group{demand: w.demand}); err != nil {
			return err
		}
	}
	s.report.Versions = len(s.versions)
	s.report.Problems = append(s.report.Problems, s.survey.unreadable...)
	return nil
}

// tell posts what is new, so that lasting damage does not send a message at every pass.
func (s *scrub) tell(ctx context.Context, finished bool) {
	var all []events.Event
	for _, p := range s.report.Problems {
		if p.Repaired || !p.known {
			all = append(all, p.Event())
		}
	}
	if finished && s.report.Checked().Files > 0 && !s.pace.background() {
		all = append(all, events.New(events.Done, "scrub checked "+s.report.Summary()))
	}
	s.warn(events.Post(ctx, s.set.Home, s.set.Config.Events, all...))
}

// checkLogs mends the audit logs, on which the names rest, and enters what they lack.
func (s *scrub) checkLogs(ctx context.Context) {
	for _, f := range s.evidence.LogFaults() {
		p := Problem{File: f.Path(), State: index.Corrupt, Detail: f.Detail, Next: seeAudit}
		if f.Kind == audit.Dropped {
			p.State = index.Missing
		}
		if s.set.Config.Scrub.OnDamage == config.Repair {
			mended, err := s.evidence.MendLog(ctx, f)
			if mended || err != nil {
				p.outcome("a witness", err)
			}
		}
		s.fileProblem(slices.Index(s.sites, f.At), p)
	}
	logged, err := s.evidence.CatchUp(ctx)
	s.report.Logged = logged
	s.warn(err)
	s.evidence.Remember(ctx)
}
