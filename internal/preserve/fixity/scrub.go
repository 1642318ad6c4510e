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

	"golang.org/x/time/rate"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/phrase"
)

// Options choose what a scrub checks.
type Options struct {
	All           bool   // also what is not due
	Name          string // only the versions that it stands for
	AllowExternal bool   // follow the references of other people's packages too
	Read          *atomic.Int64

	limiter *rate.Limiter // set in the background
}

// Report is the outcome of a scrub.
type Report struct {
	Versions int          `json:"versions"`
	Sites    []SiteReport `json:"sites"`
	Problems []Problem    `json:"problems"`
	Logged   []repo.Name  `json:"logged"`    // versions that the audit log lacked
	Skipped  []repo.Name  `json:"untrusted"` // whose references were not followed
	Warnings []string     `json:"warnings"`
}

// SiteReport counts the work at one site.
type SiteReport struct {
	Name    string     `json:"name"`
	Checked repo.Count `json:"checked"`
	NotDue  int        `json:"not_due"`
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
}

// Scrub checks and repairs. It returns what it has found so far even with an error.
func Scrub(ctx context.Context, set *copies.Set, o Options) (*Report, error) {
	if o.Read == nil {
		o.Read = new(atomic.Int64)
	}
	s := &scrub{Options: o, set: set, ledger: set.Ledger(), sources: append(set.All(), set.Donors...),
		report: &Report{Sites: []SiteReport{}, Problems: []Problem{}, Logged: []repo.Name{}, Skipped: []repo.Name{}, Warnings: []string{}}}
	err := s.run(ctx)
	if err := s.ledger.Save(); err != nil {
		s.warn(fmt.Errorf("the dates of these checks are not kept: %w", err))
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
		rows, err := s.rows(at.FilePlace())
		if err != nil {
			return err
		}
		s.files = append(s.files, rows)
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

// rows reads the index on another thread than this one, whose I/O priority may be idle.
func (s *scrub) rows(p index.Place) (rows map[layout.Hash]index.Object, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		rows, err = s.set.Index.Objects(p)
	}()
	<-done
	return rows, err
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
	s.ledger.Add(s.sites[i].FileRow(p.File, state))
	s.report.Problems = append(s.report.Problems, p)
}

func (s *scrub) takeSurvey(ctx context.Context, hold *repo.Hold, all []wanted) error {
	var met []layout.Hash
	s.survey = newSurvey(s.set.Spares().Lend(s.set.Archive, func(d *layout.DamageError) { met = append(met, d.Hash) }))
	s.survey.pace = s.pace
	for _, w := range all {
		// The hold keeps gc from making an object look lost.
		p, err := hold.Load(ctx, w.Version)
		if errors.Is(err, repo.ErrNotFound) && s.evidence.Here.Names[w.Name].Live() {
			continue
		}
		if w.follow = s.AllowExternal || repo.Trusted(w.ID); !w.follow && p != nil && p.HasExternal() {
			s.report.Skipped = append(s.report.Skipped, w.Name)
		}
		s.versions = append(s.versions, w.Version)
		if err := s.survey.add(ctx, w.Version, w.demand); err != nil {
			return err
		}
	}
	for _, h := range met {
		d := s.survey.objects[h]
		d.urgent |= 1
		s.survey.objects[h] = d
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
	if finished && s.report.Checked().Files > 0 && s.limiter == nil {
		all = append(all, events.New(events.Done, "scrub checked "+s.report.Summary()))
	}
	s.warn(events.Post(ctx, s.set.Home, s.set.Config.Events, all...))
}

// Checked returns what was read at all sites together.
func (r *Report) Checked() (total repo.Count) {
	for _, s := range r.Sites {
		total = total.Plus(s.Checked)
	}
	return total
}

// Damage reports whether anything was corrupt or missing, repaired or not.
func (r *Report) Damage() bool { return slices.ContainsFunc(r.Problems, Problem.Damage) }

// Summary says in a few words what was checked and found.
func (r *Report) Summary() string {
	text := r.Checked().AsObjects() + "; " + phrase.Count(len(r.Problems), "problem")
	open := slices.DeleteFunc(slices.Clone(r.Problems), func(p Problem) bool { return p.Repaired })
	if len(r.Problems) > 0 {
		text += fmt.Sprintf(", %d repaired", len(r.Problems)-len(open))
	}
	return text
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
