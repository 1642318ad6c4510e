package service

import (
	"context"
	"errors"
	"sync"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service/peer"
)

// Options say what a service does by itself.
type Options struct {
	Peers         []*peer.Peer  // to pull from, and to repair from
	SyncEvery     time.Duration // 0 means only on demand
	Paused        bool          // start with the background scrub paused
	AllowExternal bool
	// AllowUnconfined rechecks strangers' packages though the kernel cannot confine them.
	AllowUnconfined bool
	Log             func(string)
}

// Service is safe for concurrent use.
type Service struct {
	// Archive heals what it finds damaged.
	Archive *repo.Archive
	Started time.Time

	options Options
	donors  copies.Sites
	healer  *fixity.Healer
	status  statusCache

	ctx     context.Context // ends with the service
	stop    context.CancelFunc
	working sync.WaitGroup

	mu                   sync.Mutex
	scrub, sync, recheck job
	paused               bool
	stopKeeper           context.CancelFunc // nil unless the background scrub is on

	scrubbing sync.Mutex // held by the one scrub that is at work
}

// ErrNotLocal means that an archive cannot have a service.
var ErrNotLocal = errors.New("serve needs an archive in a folder; one on a server can be its replica")

// Establish makes sure that ar can be served, and creates it if it is not there yet.
func Establish(ctx context.Context, ar *repo.Archive) error {
	if !ar.Local() {
		return ErrNotLocal
	}
	here := copies.Own(ar.Dir())
	defer here.Close()
	if err := here.Reach(ctx); !errors.Is(err, copies.ErrEmpty) {
		return err
	}
	return here.Establish(ctx)
}

// Start starts the service of ar, which the caller closes.
func Start(ar *repo.Archive, o Options) *Service {
	s := &Service{Started: time.Now(), options: o, paused: o.Paused}
	for _, p := range o.Peers {
		s.donors = append(s.donors, p.Site)
	}
	s.healer = fixity.NewHealer(ar.WithSpare(nil), o.Log, s.donors...)
	s.Archive = s.healer.View()
	s.ctx, s.stop = context.WithCancel(context.Background())
	s.scrub.name, s.sync.name, s.recheck.name = "scrub", "sync", "recheck"
	s.mu.Lock()
	defer s.mu.Unlock()
	s.settleKeeper()
	s.working.Go(s.schedule)
	return s
}

// Close interrupts the work under way, and waits until it has saved its progress.
func (s *Service) Close() {
	s.mu.Lock()
	s.stop()
	s.mu.Unlock()
	s.working.Wait()
	s.healer.Close()
}

// WithSet calls fn with the archive's sites. It reads the settings anew, so an edit needs no restart.
func (s *Service) WithSet(fn func(*copies.Set) error) error {
	set, err := copies.Of(s.Archive)
	if err != nil {
		return err
	}
	defer set.Close()
	set.Donors = s.donors
	return fn(set)
}

// settleKeeper starts or stops the background scrub, which yields to one on demand. The caller holds mu.
func (s *Service) settleKeeper() {
	switch wanted := !s.paused && !s.scrub.Running && s.ctx.Err() == nil; {
	case wanted && s.stopKeeper == nil:
		var ctx context.Context
		ctx, s.stopKeeper = context.WithCancel(s.ctx)
		keeper := fixity.Keeper{Archive: s.Archive, AllowExternal: s.options.AllowExternal, Donors: s.donors, Report: s.options.Log, Passed: s.Changed}
		s.working.Go(func() {
			s.scrubbing.Lock()
			defer s.scrubbing.Unlock()
			keeper.Keep(ctx)
		})
	case !wanted && s.stopKeeper != nil:
		s.stopKeeper()
		s.stopKeeper = nil
	}
}

// Pause interrupts any scrub, and keeps the background one from going on; or it lets that go on.
func (s *Service) Pause(paused bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.paused = paused
	if paused && s.scrub.Running {
		s.scrub.cancel()
	}
	s.settleKeeper()
}
