package replica

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/phrase"
)

// transfer is one copy under way.
type transfer struct {
	set      *copies.Set
	evidence *audit.Evidence
	from, to *audit.Witness
	sources  copies.Sites // from, then whoever may have what it has lost
	settings []byte       // to leave at the destination
	ledger   *copies.Ledger
	sent     *atomic.Int64
	result   *Copy

	notes      map[repo.Name][]layout.Note // that the destination lacks
	cold       map[layout.Hash]error       // objects that can only be had from cold storage
	written    map[layout.Hash]bool        // for the version under way, in case it does not fit
	sentBefore repo.Count                  // that version
	leftOut    []string                    // why, for each version that a later sync may yet bring
}

func newTransfer(set *copies.Set, e *audit.Evidence, from, to *audit.Witness, ledger *copies.Ledger, sent *atomic.Int64) *transfer {
	return &transfer{set: set, evidence: e, from: from, to: to, ledger: ledger, sent: sent, cold: map[layout.Hash]error{}, written: map[layout.Hash]bool{},
		result: &Copy{From: from.Name, To: to.Name, Versions: []repo.Name{}, Refused: []Refusal{}, Damage: []fixity.Problem{}}}
}

func (t *transfer) run(ctx context.Context) {
	err, state := t.to.Err, index.Unreachable
	if err == nil {
		err, state = t.copy(ctx), index.OK
	}
	t.ledger.Add(t.to.FileRow("", state))
	if err != nil {
		t.result.Error = err.Error()
	}
}

func (t *transfer) refuse(n repo.Name, format string, args ...any) {
	t.result.Refused = append(t.result.Refused, Refusal{n, fmt.Sprintf(format, args...)})
}

// maxMisfits is how many versions may fail to fit before the larger ones are given up. Each costs a new plan.
const maxMisfits = 8

// copy goes from the smallest version to the largest, and writes the objects, the
// name and the notes of each. The logs come last, so that none points to what is not there.
func (t *transfer) copy(ctx context.Context) error {
	hold := t.set.Archive.Hold()
	defer hold.Close()
	p := t.plan(ctx, hold)
	if err := t.planNotes(ctx); err != nil {
		return err
	}
	rest := t.smallestFirst(ctx, p.versions)
	for misfits := 1; ; misfits++ {
		err := t.to.Write(func(w *copies.Writer) (err error) {
			rest, err = t.copyVersions(ctx, w, rest)
			return err
		})
		misfit, ok := errors.AsType[*misfitError](err)
		if err == nil {
			break
		} else if !ok || ctx.Err() != nil {
			return err
		}
		t.leaveOut(rest[0].Name, cmp.Or(t.takeBack(ctx, misfit.err), misfit.err))
		rest = rest[1:]
		if len(rest) > 0 && misfits == maxMisfits {
			t.leftOut = append(t.leftOut, phrase.Count(len(rest), "larger version")+" not tried")
			break
		}
	}
	err := t.to.Write(func(w *copies.Writer) error { return t.copyRest(ctx, w, p) })
	if len(t.leftOut) > 0 {
		const shown = 10
		return errors.New(strings.Join(t.leftOut[:min(len(t.leftOut), shown)], "; "))
	}
	if err != nil || p.conflict {
		return err // after a conflict, the logs would accuse the destination's own version
	}
	return t.from.Tell(ctx, t.to)
}

// misfitError is a destination's refusal of an object, after which a smaller version may still fit.
// Servers have no common word for a full disk, so any refusal counts.
type misfitError struct{ err error }

func (e *misfitError) Error() string { return e.err.Error() }

func (t *transfer) leaveOut(name repo.Name, why error) {
	t.result.LeftOut = append(t.result.LeftOut, name)
	t.leftOut = append(t.leftOut, fmt.Sprintf("%s is left out: %v", name, why))
}

// takeBack deletes what was sent of a version that did not fit, or it would keep out all that come later.
func (t *transfer) takeBack(ctx context.Context, cause error) error {
	if len(t.written) == 0 {
		return nil
	}
	defer clear(t.written)
	ar, err := repo.Open(t.to.URL)
	if err == nil {
		defer ar.Close()
		err = ar.Discard(ctx, t.written)
	}
	if err != nil {
		return fmt.Errorf("%w (what was sent of it stays until `reprise gc` there: %w)", cause, err)
	}
	t.result.Sent = t.sentBefore
	_ = t.ledger.Save()                                                             // the sync reports its failure at the end
	_ = t.set.Index.DeleteObjects(t.to.Place, slices.Collect(maps.Keys(t.written))) // no copy counts without its name
	return nil
}

// smallestFirst also puts first the versions that the destination has, since they need little or nothing.
func (t *transfer) smallestFirst(ctx context.Context, versions []repo.Version) []repo.Version {
	sizes, view := map[repo.Name]int64{}, t.view()
	for _, v := range versions {
		if t.to.Names[v.Name].Live() {
			sizes[v.Name] = -1
		} else if p, err := view.Load(ctx, v.ID); err == nil { // the walk will tell
			for _, tree := range p.Trees() {
				sizes[v.Name] += tree.Totals.Stored.Bytes
			}
		}
	}
	return slices.SortedStableFunc(slices.Values(versions), func(a, b repo.Version) int { return cmp.Compare(sizes[a.Name], sizes[b.Name]) })
}

// view returns the archive, as the sources complete it.
func (t *transfer) view() *repo.Archive {
	return t.sources.Without(t.set.Here).Lend(t.set.Archive, func(*layout.DamageError) {})
}

// name ends the copy of a version whose objects are there.
func (t *transfer) name(ctx context.Context, w *copies.Writer, v repo.Version) error {
	if err := t.awaitsRestore(ctx, v); err != nil {
		t.leaveOut(v.Name, err)
		return nil
	}
	if n := t.to.Names[v.Name]; !n.Live() {
		if err := w.Name(ctx, v, n.Present); storage.Full(err) {
			return &misfitError{err}
		} else if err != nil {
			return err
		}
		t.result.Versions = append(t.result.Versions, v.Name)
	}
	t.ledger.Add(t.to.FileRow(copies.NamePath(v.Name, false), index.OK))
	return t.copyNotes(ctx, w, v.Name)
}

// awaitsRestore returns the error of an object of v that cold storage has kept from being sent.
func (t *transfer) awaitsRestore(ctx context.Context, v repo.Version) error {
	if len(t.cold) == 0 {
		return nil
	}
	return t.view().Visit(ctx, v.ID, &repo.Visitor{
		Object:     func(h layout.Hash, _ string) error { return t.cold[h] },
		Unreadable: func(string, error) error { return nil },
	})
}

// copyRest writes what belongs to no version in force.
func (t *transfer) copyRest(ctx context.Context, w *copies.Writer, p plan) error {
	for _, name := range p.withdrawn {
		if err := w.Withdraw(ctx, name); err != nil {
			return err
		}
	}
	if old, _ := t.to.Read(ctx, originFile, config.MaxSize); t.settings != nil && !bytes.Equal(old, t.settings) {
		return w.Replace(ctx, originFile, t.settings)
	}
	return nil
}
