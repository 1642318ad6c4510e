package audit

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
)

// Evidence is the names and logs of an archive and of its witnesses.
type Evidence struct {
	Here     *Witness
	Replicas []*Witness
	// Claims are those of the archive's own logs, at the greatest length that anyone has seen.
	Claims Claims

	memory          *Witness
	ownKey          string
	all             Claims            // with the logs that only replicas have
	notes, allNotes noteClaims        // likewise
	longest         map[string][]*Log // of each log; several if it has forked
}

// Gather reads the archive of set and the given replicas. Only a failure of the archive itself is an error.
func Gather(ctx context.Context, set *copies.Set, replicas copies.Sites) (*Evidence, error) {
	e := &Evidence{ownKey: ownPublic(), Replicas: make([]*Witness, len(replicas)), longest: map[string][]*Log{}}
	// Witnesses first: they are written last, so none is seen to be ahead by accident.
	var wg sync.WaitGroup
	for i, r := range replicas {
		wg.Go(func() {
			if err := set.Reach(ctx, r); err != nil {
				e.Replicas[i] = &Witness{Site: r, Err: err}
			} else {
				e.Replicas[i] = hear(ctx, r)
			}
		})
	}
	e.memory = hear(ctx, memoryOf(set.Here.URL))
	wg.Wait()
	if e.Here = hear(ctx, set.Here); e.Here.Err != nil {
		return nil, e.Here.Err
	}
	e.weigh()
	return e, ctx.Err()
}

// Sites returns the archive, then its replicas.
func (e *Evidence) Sites() []*Witness { return append([]*Witness{e.Here}, e.Replicas...) }

func (e *Evidence) witnesses() []*Witness { return append(e.Sites(), e.memory) }

func (e *Evidence) weigh() {
	clear(e.longest)
	for _, w := range e.witnesses() {
		for id, c := range w.logs {
			forks := e.longest[id]
			if c.log != nil && !slices.ContainsFunc(forks, func(l *Log) bool { return l.extends(c.log) }) {
				forks = append(slices.DeleteFunc(forks, c.log.extends), c.log)
			}
			e.longest[id] = forks
		}
	}
	ours, all := e.logs(e.ours), e.logs(func(string) bool { return true })
	e.Claims, e.all = claimsOf(ours, e.ownKey), claimsOf(all, e.ownKey)
	e.notes, e.allNotes = noteClaimsOf(ours, e.ownKey), noteClaimsOf(all, e.ownKey)
	for _, name := range e.owed() {
		for _, claims := range []Claims{e.Claims, e.all} {
			c := claims[name]
			c.Removed = true
			claims[name] = c
		}
	}
}

func (e *Evidence) ids() []string { return slices.Sorted(maps.Keys(e.longest)) }

func (e *Evidence) logs(wanted func(id string) bool) (logs []*Log) {
	for _, id := range e.ids() {
		if wanted(id) {
			logs = append(logs, e.longest[id]...)
		}
	}
	return logs
}

// ours reports whether a log is known to belong to the archive. One that only
// a replica has may be that site's own, and must not put packages here unasked.
func (e *Evidence) ours(id string) bool {
	_, here := e.Here.logs[id]
	_, remembered := e.memory.logs[id]
	return here || remembered
}

// unlogged returns the versions in force here that no log has: those
// from an older reprise, or from just before a crash.
func (e *Evidence) unlogged() (versions []repo.Version) {
	for _, name := range copies.Sorted(e.Here.Names) {
		if n := e.Here.Names[name]; n.Live() && len(e.all[name].Versions) == 0 && !e.Shadows(n.Version) {
			versions = append(versions, n.Version)
		}
	}
	return versions
}

// CatchUp enters the removals that had to wait and the versions that no log has. It returns the names of those versions.
func (e *Evidence) CatchUp(ctx context.Context) ([]repo.Name, error) {
	names, versions := []repo.Name{}, e.unlogged()
	if err := e.payOwed(ctx); err != nil || len(versions) == 0 {
		return names, err
	}
	if err := Enter(ctx, e.Here.Site, Add, versions...); err != nil {
		return names, fmt.Errorf("no audit log has %s, starting with %s, and none can be entered: %w", phrase.Count(len(versions), "version"), versions[0].Name, err)
	}
	for _, v := range versions {
		names = append(names, v.Name)
	}
	return names, e.hearAgain(ctx)
}

func (e *Evidence) hearAgain(ctx context.Context) error {
	again := hear(ctx, e.Here.Site)
	if again.Err == nil {
		*e.Here = *again
		e.weigh()
	}
	return again.Err
}

// Remember brings the user's own record up to the archive's logs.
func (e *Evidence) Remember(ctx context.Context) {
	for id, c := range e.Here.logs {
		if old := e.memory.logs[id].log; c.log == nil || old != nil && old.extends(c.log) {
			continue
		}
		// Its writer may have remembered more in the meantime.
		if old, err := readCopy(ctx, e.memory.Site, id); err == nil && (old.log == nil || c.log.extends(old.log)) {
			_ = remember(e.memory.Site, logPath(id), c.log.encode()) // a home that takes no writes is one witness less
		}
	}
}
