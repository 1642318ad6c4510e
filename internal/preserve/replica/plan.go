package replica

import (
	"context"
	"errors"
	"maps"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// plan is what the destination should hold.
type plan struct {
	versions  []repo.Version
	withdrawn []repo.Name // numbers that it has never seen, and must not give again
	conflict  bool        // it has another package under one of the numbers
}

func (t *transfer) plan(ctx context.Context, hold *repo.Hold) plan {
	var p plan
	claims := t.from.Logged()
	subjects := maps.Clone(claims)
	for name := range t.from.Names {
		subjects[name] = claims[name]
	}
	for _, name := range copies.Sorted(subjects) {
		n, there := t.from.Names[name], t.to.Names[name]
		if there.Removed {
			continue
		}
		if n.Removed || !n.Present && !claims[name].Stands() {
			switch {
			case there.Present: // removal does not spread
			case claims[name].Stands():
				t.refuse(name, "at %s it is marked as removed, and the audit log has no such removal; see `reprise audit`", t.from.Name)
			default:
				p.withdrawn = append(p.withdrawn, name)
			}
			continue
		}
		v, ok := t.version(ctx, name, claims[name])
		switch {
		case !ok:
		case there.Live() && there.ID != v.ID:
			p.conflict = true
			t.refuse(name, "%s has the package %s under this number, and %s has %s. Neither is overwritten; see `reprise audit`",
				t.from.Name, v.ID.Short(), t.to.Name, there.ID.Short())
		case t.from == t.evidence.Here && n.Live() && removedSince(ctx, hold, v):
		default:
			p.versions = append(p.versions, v)
		}
	}
	return p
}

// removedSince holds v against gc, unless it is too late.
func removedSince(ctx context.Context, hold *repo.Hold, v repo.Version) bool {
	_, err := hold.Load(ctx, v)
	return errors.Is(err, repo.ErrNotFound)
}

// version returns what the source means by name. The log stands in for a file that it has lost.
func (t *transfer) version(ctx context.Context, name repo.Name, c audit.Claim) (repo.Version, bool) {
	n := t.from.Names[name]
	v, known := n.Version, n.Live()
	if !known {
		v, known = c.Version()
		if known {
			_, _, err := t.sources.Frame(ctx, v.ID, new([]byte))
			known = err == nil
		}
	}
	there := t.to.Names[name]
	switch {
	case !known:
		t.refuse(name, "its name file at %s is corrupt or gone; see `reprise audit`", t.from.Name)
	case there.Live() && there.ID != v.ID && c.Admits(v.ID):
		return v, true // a conflict, which says more
	case !c.Admits(v.ID) || !t.evidence.Claims[name].Admits(v.ID):
		t.refuse(name, "at %s it is not the package that was logged; see `reprise audit`", t.from.Name)
	case t.from == t.evidence.Here && t.evidence.Shadows(v):
		t.refuse(name, "it is an earlier version again, which nobody entitled has signed; see `reprise audit`")
	default:
		return v, true
	}
	return v, false
}
