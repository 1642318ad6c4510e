package fixity

import (
	"context"
	"maps"
	"slices"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
)

const (
	seeAudit  = "`reprise audit` says what to do"
	fromLog   = "the audit log"
	leftAlone = "its class says on_damage = \"report\", so it is left as it is"
)

// wanted is a version, with what it asks for its objects.
type wanted struct {
	repo.Version
	demand
}

// checkNames returns the versions that the archive has, or should have.
func (s *scrub) checkNames(ctx context.Context) ([]wanted, error) {
	names, err := s.subjects()
	if err != nil {
		return nil, err
	}
	sent := make([]audit.Claims, len(s.sites))
	for i, w := range s.sites {
		sent[i] = w.Logged()
	}
	var all []wanted
	for _, name := range names {
		w := wanted{demand: demandOf(s.set.Config.ClassOf(name).Policy)}
		if !s.checkNameHere(ctx, name, &w) {
			continue
		}
		for i := 1; i < len(s.sites) && s.evidence.Claims[name].Admits(w.ID); i++ {
			if s.sites[i].Err == nil {
				s.checkNameAt(ctx, i, sent[i][name], &w)
			}
		}
		all = append(all, w)
	}
	return all, ctx.Err()
}

func (s *scrub) subjects() ([]repo.Name, error) {
	subjects := maps.Clone(s.evidence.Claims)
	for name := range s.evidence.Here.Names {
		subjects[name] = s.evidence.Claims[name]
	}
	maps.DeleteFunc(subjects, func(n repo.Name, _ audit.Claim) bool { return s.evidence.Here.Names[n].Removed })
	names := copies.Sorted(subjects)
	if s.Name == "" {
		return names, nil
	}
	versions, err := s.set.Archive.Match(s.Name)
	if err == nil {
		return slices.DeleteFunc(names, func(n repo.Name) bool {
			return !slices.ContainsFunc(versions, func(v repo.Version) bool { return v.Name == n }) && !s.lostAs(n, versions[0].Name.Collection)
		}), nil
	}
	if names = slices.DeleteFunc(names, func(n repo.Name) bool { return !s.lostAs(n, "") }); len(names) == 0 {
		return nil, err
	}
	return names, nil
}

// lostAs reports whether n has lost its file, and is among those that were asked for.
func (s *scrub) lostAs(n repo.Name, collection string) bool {
	want, err := repo.ParseName(s.Name)
	if want.Collection == "" {
		want.Collection = collection
	}
	return err == nil && !s.evidence.Here.Names[n].Present && copies.Matches(want, n)
}

// checkNameHere fills in w, and reports whether it is known what name stands for.
func (s *scrub) checkNameHere(ctx context.Context, name repo.Name, w *wanted) bool {
	n, claim := s.evidence.Here.Names[name], s.evidence.Claims[name]
	w.sites = 1
	if n.Live() {
		w.Version = n.Version
		if claim.Admits(n.ID) {
			s.ledger.Add(s.sites[0].FileRow(copies.NamePath(name, false), index.OK))
		} else {
			s.fileProblem(0, nameProblem(name, index.Corrupt, "it is not the package that was logged"))
		}
		return true
	}
	if !n.Present && !claim.Stands() {
		if !w.reportOnly {
			_ = s.set.Here.Write(func(sw *copies.Writer) error { return sw.Withdraw(ctx, name) }) // it only keeps the number from being given again
		}
		return false
	}
	v, from := s.recall(ctx, name)
	if from == "" {
		s.fileProblem(0, lostName(name, n))
		return false
	}
	w.Version = v
	s.restoreName(ctx, 0, from, w)
	return true
}

// recall finds what a lost name stood for, and says who knew.
func (s *scrub) recall(ctx context.Context, name repo.Name) (v repo.Version, from string) {
	claim := s.evidence.Claims[name]
	v, agreed := claim.Version()
	if agreed {
		from = fromLog
	}
	for _, r := range s.evidence.Replicas {
		if n := r.Names[name]; from == "" && len(claim.Versions) == 0 && n.Live() {
			v, from = n.Version, r.Name
		}
	}
	// A name with nothing behind it would only stop gc.
	if from != "" && !s.evidence.Here.Names[name].Present {
		if _, _, err := s.sources.Frame(ctx, v.ID, new([]byte)); err != nil {
			return v, ""
		}
	}
	return v, from
}

func (s *scrub) checkNameAt(ctx context.Context, i int, sent audit.Claim, w *wanted) {
	n, path := s.sites[i].Names[w.Name], copies.NamePath(w.Name, false)
	_, seen := s.files[i][copies.FileKey(path)]
	switch {
	case n.Removed && seen:
		s.ledger.Add(s.sites[i].FileRow(path, index.Unreachable)) // no damage, but no copy either
	case n.Removed:
	case n.Live() && n.ID == w.ID:
		w.sites |= 1 << i
		s.ledger.Add(s.sites[i].FileRow(path, index.OK))
	case n.Live():
		s.fileProblem(i, nameProblem(w.Name, index.Corrupt, "it is another package than here"))
	case n.Present || seen || sent.Stands():
		w.sites |= 1 << i
		s.restoreName(ctx, i, config.Here, w)
	}
}

// restoreName also makes the version's objects due there: what took the name may have let gc take them.
func (s *scrub) restoreName(ctx context.Context, i int, from string, w *wanted) {
	n := s.sites[i].Names[w.Name]
	p := lostName(w.Name, n)
	w.urgent |= 1 << i
	if w.reportOnly {
		p.Next = leftAlone
	} else {
		p.outcome(from, s.sites[i].Write(func(sw *copies.Writer) error { return sw.Name(ctx, w.Version, n.Present) }))
	}
	s.fileProblem(i, p)
}

func lostName(name repo.Name, n copies.Name) Problem {
	if n.Present {
		return nameProblem(name, index.Corrupt, n.Damage.Error())
	}
	return nameProblem(name, index.Missing, "")
}

func nameProblem(name repo.Name, state index.State, detail string) Problem {
	return Problem{File: copies.NamePath(name, false), State: state, Detail: detail, Uses: []Use{{Package: name}}, Next: seeAudit}
}
