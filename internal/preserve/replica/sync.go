package replica

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

// originFile holds, at a replica, the settings of the archive that fills it.
// As config.toml they would make the replica its own replica.
const originFile = "config.origin.toml"

// atOnce is how many replicas are filled at a time. Each takes some 50 MiB in a large archive.
const atOnce = 3

// Report is the outcome of a sync.
type Report struct {
	Copies []*Copy     `json:"copies"`
	Logged []repo.Name `json:"logged"` // versions that the audit log lacked
	// Restored says that a pull has brought back config.toml.
	Restored bool     `json:"config_restored"`
	Warnings []string `json:"warnings"`
}

// Copy is what went from one site to another.
type Copy struct {
	From     string      `json:"from"`
	To       string      `json:"to"`
	Versions []repo.Name `json:"versions"`
	Sent     repo.Count  `json:"sent"`           // objects written and read back
	Verified repo.Count  `json:"verified"`       // objects that were there, and had not been read back before
	Notes    int         `json:"notes"`          // files of metadata and verdicts
	Cold     int         `json:"cold,omitempty"` // objects that are there, in cold storage, and were not read
	// LeftOut are versions that did not fit, or that wait for cold storage. Error says why.
	LeftOut  []repo.Name      `json:"left_out,omitempty"`
	Refused  []Refusal        `json:"refused"`
	Damage   []fixity.Problem `json:"damage"`            // at the source
	Unlisted fixity.Count     `json:"unlisted,omitzero"` // further damage
	Error    string           `json:"error,omitempty"`

	objects int // that its versions have
}

// Refusal is a version that was not copied.
type Refusal struct {
	Name   repo.Name `json:"name"`
	Reason string    `json:"reason"`
}

// Push sends to each of the given replicas what it lacks. It adds the bytes that it sends to sent.
func Push(ctx context.Context, set *copies.Set, to copies.Sites, sent *atomic.Int64) (*Report, error) {
	e, err := audit.Gather(ctx, set, to)
	if err != nil {
		return nil, err
	}
	r := newReport()
	r.Logged, err = e.CatchUp(ctx)
	r.warn(err)
	_, err = e.CatchUpNotes(ctx)
	r.warn(err)
	settings, err := set.Here.Read(ctx, config.File, config.MaxSize)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	ledger := set.Ledger()
	var wg sync.WaitGroup
	turns := make(chan struct{}, atOnce)
	for _, w := range e.Replicas {
		t := newTransfer(set, e, e.Here, w, ledger, sent)
		t.sources, t.settings = set.All().Without(w.Site), settings
		r.Copies = append(r.Copies, t.result)
		wg.Go(func() {
			turns <- struct{}{}
			defer func() { <-turns }()
			t.run(ctx)
		})
	}
	wg.Wait()
	return r.finish(ctx, set, ledger), ctx.Err()
}

// Pull fetches what the archive lacks of another.
func Pull(ctx context.Context, set *copies.Set, from *copies.Site, sent *atomic.Int64) (*Report, error) {
	e, err := audit.Gather(ctx, set, copies.Sites{from})
	if err != nil {
		return nil, err
	}
	if err := e.Replicas[0].Err; err != nil {
		return nil, err
	}
	r, ledger, fresh := newReport(), set.Ledger(), len(e.Here.Names) == 0
	t := newTransfer(set, e, e.Replicas[0], e.Here, ledger, sent)
	t.sources = append(copies.Sites{from}, set.Replicas.Without(from)...)
	r.Copies = append(r.Copies, t.result)
	// First, since a pull that is cut short leaves an archive that is no longer fresh.
	if settings, err := from.Read(ctx, originFile, config.MaxSize); fresh && err == nil {
		r.Restored, err = config.Restore(set.Home, settings)
		if err != nil {
			r.warn(fmt.Errorf("the settings in %s/%s are not restored: %w", from.URL, originFile, err))
		}
	}
	t.run(ctx)
	e.Remember(ctx)
	return r.finish(ctx, set, ledger), ctx.Err()
}

func newReport() *Report {
	return &Report{Copies: []*Copy{}, Logged: []repo.Name{}, Warnings: []string{}}
}

func (r *Report) warn(err error) {
	if err != nil {
		r.Warnings = append(r.Warnings, err.Error())
	}
}

func (r *Report) finish(ctx context.Context, set *copies.Set, ledger *copies.Ledger) *Report {
	if err := ledger.Save(); err != nil {
		r.warn(fmt.Errorf("the copies are not counted, since the index cannot be written: %w", err))
	}
	objects := 0
	var all []events.Event
	for _, c := range r.Copies {
		objects = max(objects, c.objects)
		what := fmt.Sprintf("sync from %s to %s", c.From, c.To)
		for _, p := range c.Damage {
			all = append(all, p.Event())
		}
		for _, refusal := range c.Refused {
			all = append(all, events.New(events.Damage, fmt.Sprintf("%s left out %s: %s", what, refusal.Name, refusal.Reason)))
		}
		switch {
		case ctx.Err() != nil:
		case c.Error != "":
			all = append(all, events.New(events.Unreachable, what+" failed: "+c.Error))
		case len(c.Versions) > 0 || c.Sent.Files > 0:
			all = append(all, events.New(events.Done, what+": "+phrase.Count(len(c.Versions), "version")+" and "+c.Sent.AsObjects()))
		}
	}
	r.warn(events.Post(ctx, set.Home, set.Config.Events, all...))
	fixity.Recount(ctx, set, objects)
	return r
}
