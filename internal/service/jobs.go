package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service/recheck"
	"example.org/reprise/internal/text/phrase"
)

// ErrBusy means that work of the same kind is under way.
var ErrBusy = errors.New("is under way")

// Job is the state of one kind of work.
type Job struct {
	Running  bool      `json:"running"`
	Started  time.Time `json:"started,omitzero"`
	Finished time.Time `json:"finished,omitzero"`
	Bytes    int64     `json:"bytes"` // read or copied so far
	Summary  string    `json:"summary,omitempty"`
	Error    string    `json:"error,omitempty"`
}

// Jobs is what the service is doing.
type Jobs struct {
	Paused  bool `json:"paused"`
	Scrub   Job  `json:"scrub"`
	Sync    Job  `json:"sync"`
	Recheck Job  `json:"recheck"`
}

type job struct {
	Job
	name   string
	bytes  atomic.Int64
	cancel context.CancelFunc
}

// Jobs returns the present state.
func (s *Service) Jobs() Jobs {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, j := range []*job{&s.scrub, &s.sync, &s.recheck} {
		j.Bytes = j.bytes.Load()
	}
	return Jobs{s.paused, s.scrub.Job, s.sync.Job, s.recheck.Job}
}

// start runs work in the background as the job j.
func (s *Service) start(j *job, work func(context.Context, *copies.Set) (summary string, err error)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if j.Running {
		return fmt.Errorf("a %s %w", j.name, ErrBusy)
	}
	if s.ctx.Err() != nil {
		return fmt.Errorf("a shutdown %w", ErrBusy)
	}
	ctx, cancel := context.WithCancel(s.ctx)
	j.Job, j.cancel = Job{Running: true, Started: time.Now().UTC()}, cancel
	j.bytes.Store(0)
	s.settleKeeper()
	s.working.Go(func() {
		defer cancel()
		var summary string
		err := s.WithSet(func(set *copies.Set) (err error) {
			summary, err = work(ctx, set)
			return err
		})
		if errors.Is(err, context.Canceled) {
			summary, err = "interrupted; "+summary, nil
		}
		s.finish(j, summary, err)
	})
	return nil
}

func (s *Service) finish(j *job, summary string, err error) {
	s.Changed()
	s.mu.Lock()
	defer s.mu.Unlock()
	j.Running, j.Finished, j.Summary = false, time.Now().UTC(), summary
	if err != nil {
		j.Error = err.Error()
		s.options.Log(fmt.Sprintf("the %s failed: %v", j.name, err))
	}
	s.settleKeeper()
}

// Scrub starts a scrub at full speed, of what is due or of all. name may be empty.
func (s *Service) Scrub(all bool, name string) error {
	if name != "" {
		if _, err := s.Archive.Match(name); err != nil {
			return err
		}
	}
	return s.start(&s.scrub, func(ctx context.Context, set *copies.Set) (string, error) {
		s.scrubbing.Lock()
		defer s.scrubbing.Unlock()
		r, err := fixity.Scrub(ctx, set, fixity.Options{All: all, Name: name, AllowExternal: s.options.AllowExternal, Read: &s.scrub.bytes})
		for _, p := range r.Problems {
			s.options.Log(p.Event().Text)
		}
		for _, warning := range r.Warnings {
			s.options.Log(warning)
		}
		return r.Summary(), err
	})
}

// Sync starts to pull from each peer, and then to send to each replica.
func (s *Service) Sync() error {
	return s.start(&s.sync, func(ctx context.Context, set *copies.Set) (string, error) {
		var versions int
		var sent repo.Count
		var failures []string
		note := func(r *replica.Report, err error) {
			if err != nil {
				failures = append(failures, err.Error())
				return
			}
			failures = append(failures, r.Warnings...)
			for _, c := range r.Copies {
				versions, sent = versions+len(c.Versions), sent.Plus(c.Sent)
				if c.Error != "" {
					failures = append(failures, fmt.Sprintf("from %s to %s: %s", c.From, c.To, c.Error))
				}
				for _, p := range c.Damage {
					failures = append(failures, p.Headline())
				}
				for _, left := range c.Refused {
					failures = append(failures, fmt.Sprintf("%s was left out: %s", left.Name, left.Reason))
				}
			}
		}
		for _, p := range s.options.Peers {
			r, err := p.Pull(ctx, set, &s.sync.bytes)
			note(r, err)
			if err != nil && ctx.Err() == nil {
				_ = events.Post(ctx, set.Home, set.Config.Events, events.New(events.Unreachable, fmt.Sprintf("sync from %s failed: %v", p.Name, err)))
			}
		}
		if len(set.Replicas) > 0 {
			note(replica.Push(ctx, set, set.Replicas, &s.sync.bytes))
		}
		summary := "copied " + phrase.Count(versions, "version") + " and " + sent.AsObjects()
		if len(failures) == 0 || ctx.Err() != nil {
			return summary, ctx.Err()
		}
		return summary, errors.New(strings.Join(failures[:min(len(failures), 5)], "; "))
	})
}

// Recheck starts to run again what c chooses.
func (s *Service) Recheck(ctx context.Context, c recheck.Choice) error {
	var tasks []recheck.Task
	err := s.WithSet(func(set *copies.Set) (err error) {
		tasks, err = c.Tasks(ctx, set)
		return err
	})
	if err != nil || c.Due && len(tasks) == 0 {
		return err
	}
	return s.start(&s.recheck, func(ctx context.Context, set *copies.Set) (string, error) {
		var done, reproduced int
		var unkept error
		runner := recheck.Runner{Archive: s.Archive, AllowExternal: s.options.AllowExternal, AllowUnconfined: s.options.AllowUnconfined}
		err := runner.RunAll(ctx, tasks, func(v recheck.Verdict) {
			done++
			if v.Outcome == recheck.Reproduced {
				reproduced++
			}
			if err := recheck.Keep(ctx, set, v); err != nil {
				unkept = err
			}
			s.Changed()
		})
		return fmt.Sprintf("%d of %d reproduced", reproduced, done), errors.Join(err, unkept)
	})
}

// schedule starts what is due. Work that is still under way simply keeps its turn.
func (s *Service) schedule() {
	var nextSync, nextRecheck time.Time
	for tick := time.Tick(time.Second); ; {
		if every := s.options.SyncEvery; every > 0 && time.Now().After(nextSync) && s.Sync() == nil {
			nextSync = time.Now().Add(every)
		}
		if jobs := s.Jobs(); time.Now().After(nextRecheck) && !jobs.Recheck.Running {
			wait := s.recheckWhatIsDue()
			if jobs.Recheck.Error != "" {
				wait = max(wait, time.Hour) // verdicts that cannot be kept leave everything due
			}
			nextRecheck = time.Now().Add(wait)
		}
		select {
		case <-s.ctx.Done():
			return
		case <-tick:
		}
	}
}

// recheckWhatIsDue returns when to look again.
func (s *Service) recheckWhatIsDue() time.Duration {
	wait := time.Minute
	err := s.WithSet(func(set *copies.Set) error {
		scheduled := slices.DeleteFunc(slices.Concat(set.Config.Classes, []config.Class{set.Config.DefaultClass()}), func(c config.Class) bool { return c.Recheck == 0 })
		if len(scheduled) == 0 {
			return nil
		}
		wait = time.Hour
		for _, c := range scheduled {
			wait = min(wait, time.Duration(c.Recheck)/10)
		}
		return s.Recheck(s.ctx, recheck.Choice{Due: true})
	})
	if err != nil && s.ctx.Err() == nil && !errors.Is(err, ErrBusy) {
		s.options.Log("the rechecks wait: " + err.Error())
	}
	return wait
}
