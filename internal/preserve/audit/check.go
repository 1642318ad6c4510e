package audit

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// Kind is what was done to a package or a log.
type Kind string

// The kinds of finding.
const (
	Swapped    Kind = "swapped"
	RolledBack Kind = "rolled back"
	Dropped    Kind = "dropped"
	Forked     Kind = "forked"
	Damaged    Kind = "damaged"
	Unsigned   Kind = "unsigned"
)

// Finding is a difference between a site and the logs.
type Finding struct {
	Kind   Kind      `json:"kind"`
	Site   string    `json:"site"`
	Name   repo.Name `json:"name,omitzero"`
	Log    string    `json:"log,omitempty"`
	File   string    `json:"file,omitempty"` // of metadata or a verdict
	Detail string    `json:"detail"`
	Next   string    `json:"next"`
}

func (f Finding) String() string {
	what := f.Name.String()
	if f.Log != "" {
		what = "the log " + f.Log
	}
	return fmt.Sprintf("%s: %s at %s: %s", f.Kind, what, f.Site, f.Detail)
}

// Check holds every site to the logs.
func (e *Evidence) Check(ctx context.Context) []Finding {
	findings := []Finding{}
	// A removal is logged first, so one that was under way shows in a second reading.
	again := sync.OnceValue(func() Claims {
		now := Witness{Site: e.Here.Site}
		_ = now.readLogs(ctx) // then the first reading stands
		return claimsOf(append(e.logs(e.ours), sound(now.logs)...), e.ownKey)
	})
	for _, w := range e.Sites() {
		sent := w.Logged()
		subjects := maps.Clone(e.all)
		for name := range w.Names {
			subjects[name] = e.claimAt(w, name)
		}
		for _, name := range copies.Sorted(subjects) {
			n, c := w.Names[name], e.claimAt(w, name)
			f := Finding{Site: w.Name, Name: name}
			switch {
			case n.Live():
				e.judgeLive(ctx, w, n.Version, c, &f)
			case n.Present && !n.Removed:
				f.Kind, f.Detail, f.Next = Damaged, "its name file is corrupt: "+n.Damage.Error(), "`reprise scrub` rewrites it from the log"
			case !c.Stands() || w != e.Here && !n.Removed && !sent[name].Stands():
			case !n.Removed || w != e.Here || !again()[name].Removed:
				e.judgeLost(w, n, c, &f)
			}
			if f.Kind != "" {
				findings = append(findings, f)
			}
		}
	}
	for _, f := range e.LogFaults() {
		next := "`reprise scrub` restores it from a witness"
		if f.good == nil {
			next = fmt.Sprintf("once you know why, `reprise audit forget %s` sets the copies at fault aside", f.ID)
		}
		findings = append(findings, Finding{Kind: f.Kind, Site: f.At.Name, Log: f.ID, Detail: f.Detail, Next: next})
	}
	return findings
}

// claimAt keeps a removal that was made at a replica from excusing one here.
func (e *Evidence) claimAt(w *Witness, name repo.Name) Claim {
	c := e.all[name]
	if ours := e.Claims[name]; w == e.Here && len(ours.Versions) > 0 {
		c.Removed = ours.Removed
	}
	return c
}

func (e *Evidence) judgeLive(ctx context.Context, w *Witness, v repo.Version, c Claim, f *Finding) {
	logged, agreed := c.Version()
	f.Next = choices(v.Name)
	switch {
	case !c.Admits(v.ID):
		f.Kind, f.Detail = Swapped, fmt.Sprintf("it is the package %s, and was logged as %s", v.ID.Short(), c.ids())
		if number := e.earlier(v); number > 0 {
			f.Kind, f.Detail = RolledBack, fmt.Sprintf("it is the package of version %d, and was logged as %s", number, c.ids())
		}
	case agreed && !logged.Created.Equal(v.Created):
		f.Kind, f.Detail = Swapped, "its date is not the one that was logged"
	case w != e.Here:
	case len(c.Versions) > 1 && !c.Removed:
		f.Kind, f.Detail = Swapped, fmt.Sprintf("it is the package %s, and the logs give its number to %s", v.ID.Short(), c.ids())
	case e.repeats(v) > 0:
		f.Kind, f.Detail = RolledBack, fmt.Sprintf("it is version %d again, and is not signed by you or by whoever made the one before it", e.repeats(v))
		f.Next = fmt.Sprintf("`reprise rm %s` removes it; if it is right, `reprise audit accept %[1]s`", v.Name)
	default:
		if _, err := w.Frame(ctx, v.ID, new([]byte)); err != nil {
			f.Kind, f.Detail, f.Next = Damaged, err.Error(), fmt.Sprintf("`reprise scrub --all %s` repairs it from a replica", v.Name)
		}
	}
}

func (e *Evidence) judgeLost(w *Witness, n copies.Name, c Claim, f *Finding) {
	f.Kind, f.Detail, f.Next = Dropped, "it was logged as "+c.ids()+", and its name file is gone", choices(f.Name)
	if n.Removed {
		f.Detail = "it is marked as removed, which neither you nor whoever added it has signed"
	}
	newest := 0
	for name, other := range w.Names {
		if name.Newest() == f.Name.Newest() && other.Live() {
			newest = max(newest, name.Number)
		}
	}
	if newest > 0 && newest < f.Name.Number {
		f.Kind, f.Detail = RolledBack, fmt.Sprintf("%s, so the name means version %d again", f.Detail, newest)
	}
	if i := slices.IndexFunc(e.Replicas, func(r *Witness) bool { return r.Names[f.Name].Live() }); w == e.Here && i >= 0 && !n.Removed && len(e.Claims[f.Name].Versions) == 0 {
		f.Detail = fmt.Sprintf("the replica %s has it and its log, and this archive has neither", e.Replicas[i].Name)
		f.Next = fmt.Sprintf("`reprise sync --from %s` fetches it; if it is not wanted, `reprise audit accept %s`", e.Replicas[i].Name, f.Name)
	}
}

func choices(n repo.Name) string {
	return fmt.Sprintf("`reprise audit restore %s` puts back what was logged; if the change is right, `reprise audit accept %[1]s`", n)
}

func (c Claim) ids() string {
	ids := make([]string, len(c.Versions))
	for i, v := range c.Versions {
		ids[i] = v.ID.Short()
	}
	return cmp.Or(strings.Join(ids, " and "), "nothing")
}

// earlier returns the number of an earlier version that was logged as the package of v, or 0.
func (e *Evidence) earlier(v repo.Version) (number int) {
	// Numbers run without gaps, but a forged one may be huge.
	for n := (repo.Name{Collection: v.Name.Collection, Name: v.Name.Name, Number: 1}); n.Number < v.Name.Number && n.Number <= len(e.all); n.Number++ {
		if c := e.all[n]; len(c.Versions) > 0 && c.Admits(v.ID) {
			return n.Number
		}
	}
	return 0
}

// repeats is earlier for a version that nobody entitled has signed. It hides
// the newest as well as dropping it would.
func (e *Evidence) repeats(v repo.Version) int {
	c, before := e.all[v.Name], v.Name
	before.Number--
	// Writers at once may have named the same package several times, and logged none yet.
	for len(e.all[before].Versions) == 0 && e.Here.Names[before].Live() && e.Here.Names[before].ID == v.ID {
		before.Number--
	}
	last := e.all[before]
	entitled := func(key string) bool { return key == e.ownKey || slices.Contains(last.keys, key) }
	if c.accepted || slices.ContainsFunc(c.keys, entitled) || len(last.Versions) > 0 && last.Admits(v.ID) {
		return 0
	}
	return e.earlier(v)
}

// Shadows reports whether v only puts an earlier version in front, unsigned.
func (e *Evidence) Shadows(v repo.Version) bool { return e.repeats(v) > 0 }

// Summary describes one log.
type Summary struct {
	ID        string   `json:"id"`
	Key       string   `json:"key"`
	Own       bool     `json:"own"`
	Entries   int      `json:"entries"`
	Witnesses []string `json:"witnesses"` // the replicas that have all of it
}

func (e *Evidence) summaries(of *series) []Summary {
	summaries := []Summary{}
	for _, id := range e.ids() {
		l := e.Here.logs[id].log
		if l == nil || l.series != of {
			continue
		}
		s := Summary{id, l.Key, l.Key == e.ownKey, len(l.Entries), []string{}}
		for _, r := range e.Replicas {
			if theirs := r.logs[id].log; theirs != nil && theirs.extends(l) {
				s.Witnesses = append(s.Witnesses, r.Name)
			}
		}
		summaries = append(summaries, s)
	}
	return summaries
}
