package service

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/preserve/replica"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/layout"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

func started(t *testing.T, ar *repo.Archive, o Options) *Service {
	repotest.Must(t, Establish(t.Context(), ar))
	o.Log = func(string) {}
	s := Start(ar, o)
	t.Cleanup(s.Close)
	return s
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for range 6000 {
		if holds() {
			return
		}
		time.Sleep(5 * time.Millisecond)
	}
	t.Fatal("it never came about that " + what)
}

func finished(t *testing.T, job func() Job) Job {
	t.Helper()
	eventually(t, "the job has ended", func() bool { return !job().Finished.IsZero() })
	return job()
}

func waitForTheEnd(ctx context.Context, _ *copies.Set) (string, error) {
	<-ctx.Done()
	return "half done", ctx.Err()
}

func TestThereIsOneJobOfAKindAndAPauseInterruptsAScrub(t *testing.T) {
	s := started(t, repotest.New(t), Options{})
	repotest.Must(t, s.start(&s.scrub, waitForTheEnd))
	if err := s.Scrub(true, ""); !errors.Is(err, ErrBusy) {
		t.Errorf("a second scrub gives %v", err)
	}
	if err := s.Sync(); err != nil {
		t.Errorf("a sync beside it gives %v", err)
	}
	s.Pause(true)
	if job := finished(t, func() Job { return s.Jobs().Scrub }); job.Summary != "interrupted; half done" || job.Error != "" {
		t.Errorf("the scrub is %+v", job)
	}
}

func TestClosingWaitsForTheWorkAndStartsNoMore(t *testing.T) {
	s := started(t, repotest.New(t), Options{})
	repotest.Must(t, s.start(&s.recheck, waitForTheEnd))
	s.Close()
	if err := s.Sync(); s.Jobs().Recheck.Running || !errors.Is(err, ErrBusy) {
		t.Errorf("%+v: %v", s.Jobs(), err)
	}
}

func TestASyncOnScheduleFillsAReplicaFromWhichAScrubRepairs(t *testing.T) {
	ar := repotest.New(t)
	repotest.Add(t, ar, "p", repotest.Files{"f": "precious"})
	repotest.Must(t, config.Adopt(ar.Dir()))
	repotest.Must(t, replica.Add(t.Context(), ar, config.Replica{Name: "usb", URL: t.TempDir()}))
	s := started(t, ar, Options{SyncEvery: time.Hour, Paused: true})
	if job := finished(t, func() Job { return s.Jobs().Sync }); !strings.HasPrefix(job.Summary, "copied 1 version") || job.Error != "" {
		t.Fatalf("the sync is %+v", job)
	}
	object := ar.Dir() + "/" + layout.ObjectPath(layout.Sum([]byte("precious")))
	repotest.Must(t, os.Remove(object))
	repotest.Must(t, s.Scrub(true, "p"))
	job := finished(t, func() Job { return s.Jobs().Scrub })
	if _, err := os.Stat(object); err != nil {
		t.Errorf("after %+v: %v", job, err)
	}
	if err := s.Scrub(false, "typo"); !errors.Is(err, repo.ErrNotFound) {
		t.Errorf("a wrong name gives %v", err)
	}
}

func TestTheOverviewCountsSharedBytesOnceAndFollowsAChange(t *testing.T) {
	ar := repotest.New(t)
	repotest.Add(t, ar, "p", repotest.Files{"a": "12345", "b": "12345"})
	s := started(t, ar, Options{Paused: true})
	before, err := s.Overview()
	if err != nil || before.Space.Files != 10 || before.Space.Unique != 5 || before.Health == fixity.Damaged {
		t.Fatalf("%+v: %v", before, err)
	}
	repotest.Add(t, ar, "q", repotest.Files{"a": "12345", "c": "678"})
	s.Changed()
	if after, err := s.Overview(); err != nil || after.Space.Files != 18 || after.Space.Unique != 8 || after.Versions != 2 {
		t.Errorf("%+v: %v", after, err)
	}
}
