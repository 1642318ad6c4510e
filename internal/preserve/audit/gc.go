package audit

import (
	"context"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// GC is [repo.Archive.GC], but spares the packages that the logs have and the
// names have lost, so that they can still be put back. It returns their names.
func GC(ctx context.Context, ar *repo.Archive, dryRun bool) (freed repo.Count, spared []repo.Name, err error) {
	here := copies.Own(ar.Dir())
	defer here.Close()
	e, err := gatherHere(ctx, ar, here)
	if err != nil {
		return freed, nil, err
	}
	var objects []layout.Hash
	visitor := repo.Visitor{
		Object: func(h layout.Hash, _ string) error {
			objects = append(objects, h)
			return nil
		},
		Unreadable: func(string, error) error { return nil }, // what is left of it
	}
	for _, name := range copies.Sorted(e.Claims) {
		c, n := e.Claims[name], e.Here.Names[name]
		for _, v := range c.Versions {
			if c.Removed || n.Removed || n.Damage != nil || v.ID == n.ID {
				continue
			}
			if _, err := here.Frame(ctx, v.ID, new([]byte)); copies.StateOf(err) != index.Missing {
				if err := ar.Visit(ctx, v.ID, &visitor); err != nil {
					return freed, nil, err
				}
				spared = append(spared, name)
			}
		}
	}
	freed, err = ar.GC(ctx, dryRun, objects...)
	if err == nil && !dryRun {
		_ = e.payOwed(ctx) // else the next audit, scrub or sync does
	}
	return freed, spared, err
}
