package fixity

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/layout"
)

const (
	// Damage seldom comes alone, so what is met within this time makes one message.
	gatherFor = 10 * time.Second
	// locateFor bounds the search for paths, which the end of a run waits for.
	locateFor = 5 * time.Second
)

// ErrAwaitsConsent means that a replica may have a good copy, but the user has not allowed the settings that name it.
var ErrAwaitsConsent = errors.New("config.toml has settings that you have not allowed")

// Healer gives whoever meets a bad object a good copy from a replica, and
// repairs the archive on the way. Until then it does nothing, not even read the settings.
type Healer struct {
	archive *repo.Archive
	notify  func(string)
	donors  copies.Sites

	mu       sync.Mutex
	set      *copies.Set
	outdated []*copies.Set
	rows     []index.Object
	problems []Problem
	reported map[layout.Hash]bool // as beyond repair
	timer    *time.Timer

	flushing sync.Mutex
}

// NewHealer returns a healer of ar, which the caller closes.
func NewHealer(ar *repo.Archive, notify func(string), donors ...*copies.Site) *Healer {
	return &Healer{archive: ar, notify: notify, donors: donors, reported: map[layout.Hash]bool{}}
}

// View returns the archive, healing.
func (h *Healer) View() *repo.Archive { return h.archive.WithSpare(h.spare) }

func (h *Healer) sites() (set *copies.Set, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	// A mount outlives `replica add`.
	if h.set == nil || len(h.set.Replicas) == 0 {
		set, err = copies.Of(h.archive)
		if err != nil {
			return nil, err
		}
		if h.set != nil {
			// Other readers may be using the older one.
			if len(set.Replicas) == 0 && slices.Equal(set.Config.Withheld, h.set.Config.Withheld) {
				set.Close()
				return h.set, nil
			}
			h.outdated = append(h.outdated, h.set)
		}
		h.set, set.Donors = set, h.donors
	}
	return h.set, nil
}

func (h *Healer) spare(ctx context.Context, damage *layout.DamageError) ([]byte, error) {
	set, err := h.sites()
	if err != nil {
		return nil, copies.Explain(damage, err)
	}
	frame, found := set.Here.Frame(ctx, damage.Hash, new([]byte))
	if !copies.StateOf(found).Damaged() {
		return frame, found // one bad read condemns nothing
	}
	frame, from, lack := set.Spares().Frame(ctx, damage.Hash, new([]byte))
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	p, row := ObjectProblem(set.Here, damage.Hash, found), set.Here.Row(damage.Hash, 0, found)
	switch {
	case errors.Is(lack, copies.ErrNoCopy) && len(set.Config.Withheld) > 0:
		lack = ErrAwaitsConsent
	case lack == nil && set.Config.AlwaysRepairs():
		work := []copies.Mending{{Hash: damage.Hash, Frame: frame}}
		// The reader has its bytes, so its giving up must not cut the repair short.
		ctx := context.WithoutCancel(ctx)
		err := set.Here.Write(func(w *copies.Writer) error { return w.Mend(ctx, work, nil, new(atomic.Int64)) })
		if err == nil && !work[0].Mended() {
			return frame, nil // another reader was quicker
		}
		p.outcome(from.Name, err)
		if err == nil {
			row = work[0].Row
		}
	}
	if !p.Repaired {
		infolder.New(set.Home).Suspect(damage.Hash)
	}
	if errors.Is(lack, copies.ErrNoCopy) {
		p.Next, p.NoCopy, row.NoCopy = noGoodCopy, true, true
	}
	p.known = lack != nil // the reader's own error will say so
	h.note(p, row)
	return frame, copies.Explain(damage, lack)
}

func (h *Healer) note(p Problem, row index.Object) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.reported[row.Hash] && !p.Repaired {
		return
	}
	h.reported[row.Hash] = !p.Repaired
	h.problems, h.rows = append(h.problems, p), append(h.rows, row)
	if h.timer == nil {
		h.timer = time.AfterFunc(gatherFor, h.flush)
	}
}

func (h *Healer) flush() {
	h.flushing.Lock()
	defer h.flushing.Unlock()
	h.mu.Lock()
	set, problems, rows := h.set, h.problems, h.rows
	h.problems, h.rows = nil, nil
	if h.timer != nil {
		h.timer.Stop()
		h.timer = nil
	}
	h.mu.Unlock()
	if len(problems) == 0 {
		return
	}
	writable := set.Index.SetObjects(rows) == nil
	locateBriefly(set, problems)
	const shown = 5
	all, told := make([]events.Event, len(problems)), 0
	for i, p := range problems {
		all[i] = p.Event()
		if !p.known {
			told++
			if told <= shown {
				h.notify(all[i].Text)
			}
		}
	}
	if told > shown {
		h.notify(fmt.Sprintf("%d more bad objects were read from replicas; `reprise scrub --all` looks for others", told-shown))
	}
	if err := events.Post(context.Background(), set.Home, set.Config.Events, all...); err != nil && writable {
		h.notify(err.Error())
	}
}

func locateBriefly(set *copies.Set, problems []Problem) {
	ctx, cancel := context.WithTimeout(context.Background(), locateFor)
	defer cancel()
	versions, _ := set.Archive.Versions(repo.Name{}) // without them, the report has only hashes
	versions = slices.DeleteFunc(versions, func(v repo.Version) bool { return v.Damage != nil })
	Locate(ctx, set.Spares().Lend(set.Archive, func(*layout.DamageError) {}), versions, problems)
}

// Close reports what was met, and drops the connections.
func (h *Healer) Close() {
	h.flush()
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, set := range append(h.outdated, h.set) {
		if set != nil {
			set.Close()
		}
	}
}
