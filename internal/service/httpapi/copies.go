package httpapi

import (
	"context"
	"net/http"
	"slices"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
)

// versionCopies is what the last checks found of all the objects of a version.
type versionCopies struct {
	Checks   []check `json:"checks"`    // here, and at each replica
	PulledBy []check `json:"pulled_by"` // as those sites have reported
}

func (s *Server) copies(c *call) error {
	v, err := s.versionOf(c)
	if err != nil {
		return err
	}
	var found versionCopies
	err = s.walking.pass(c.ctx, func() error {
		return s.service.WithSet(func(set *copies.Set) (err error) {
			found, err = copiesOf(c.ctx, set, v)
			return err
		})
	})
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, found)
}

func copiesOf(ctx context.Context, set *copies.Set, v repo.Version) (versionCopies, error) {
	found, whole := versionCopies{PulledBy: []check{}}, true
	var objects []repo.Chunk
	err := set.Archive.Visit(ctx, v.ID, &repo.Visitor{
		Object:     func(h repo.Hash, _ string) error { objects = append(objects, repo.Chunk{SHA256: h}); return nil },
		Unreadable: func(string, error) error { whole = false; return ctx.Err() },
	})
	if err != nil {
		return found, err
	}
	for _, at := range set.All() {
		c := checkAt(rowsOf(set.Index.Cursor(at.Place), objects), at, objects)
		if !whole && c.State == index.OK.String() {
			c = check{Site: at.Name, State: unchecked} // what lies below the damage is not known
		}
		found.Checks = append(found.Checks, c)
	}
	for _, h := range set.Holdings(ctx) {
		if slices.Contains(h.Versions, copies.HeldVersion{Name: v.Name, ID: v.ID}) {
			found.PulledBy = append(found.PulledBy, check{h.Site, index.OK.String(), h.Time})
		} else if slices.Contains(h.Differs, v.Name) {
			found.PulledBy = append(found.PulledBy, check{h.Site, "differs", h.Time})
		}
	}
	return found, nil
}
