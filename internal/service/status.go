package service

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service/recheck"
)

// Status is what the last checks and rechecks found.
type Status struct {
	*fixity.Status
	Rechecks recheck.Summary `json:"rechecks"`
}

// StatusOf draws up the status of an archive, with or without a service.
func StatusOf(ctx context.Context, set *copies.Set) (*Status, error) {
	bits, err := fixity.StatusOf(ctx, set)
	if err != nil {
		return nil, err
	}
	runs, err := recheck.Summarise(ctx, set)
	return &Status{bits, runs}, err
}

// Space says how many bytes the files of all versions have.
type Space struct {
	Files  int64 `json:"files"`  // if each version were extracted
	Unique int64 `json:"unique"` // with each chunk counted once
	Stored int64 `json:"stored"` // compressed, with directories and packages
}

// Overview is a [Status] as the service last drew it up.
type Overview struct {
	*Status
	Space Space     `json:"space"`
	AsOf  time.Time `json:"as_of"`
}

// statusCache spares the archive a walk for each request.
type statusCache struct {
	changes atomic.Int64

	mu       sync.Mutex
	overview *Overview
	seen     int64 // changes, when it was drawn up
	until    time.Time
	measured []repo.Hash // the packages that its Space covers
}

// Changed says that the next overview has to be drawn up anew.
func (s *Service) Changed() { s.status.changes.Add(1) }

// Overview returns the state of the archive. What another process has done shows after a few seconds, or later in a large archive.
func (s *Service) Overview() (*Overview, error) {
	c := &s.status
	c.mu.Lock()
	defer c.mu.Unlock()
	changes, began := c.changes.Load(), time.Now()
	if c.overview != nil && c.seen == changes && began.Before(c.until) {
		return c.overview, nil
	}
	o := &Overview{AsOf: began.UTC().Truncate(time.Second)}
	// Under the service's context, so that a caller who gives up leaves the result for the next.
	err := s.WithSet(func(set *copies.Set) (err error) {
		o.Status, err = StatusOf(s.ctx, set)
		if err == nil {
			o.Space, err = c.space(s.ctx, set.Archive)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	o.Space.Stored = o.Objects.Bytes
	c.overview, c.seen, c.until = o, changes, time.Now().Add(max(3*time.Second, 20*time.Since(began)))
	return o, nil
}

func (c *statusCache) space(ctx context.Context, ar *repo.Archive) (space Space, err error) {
	versions, err := ar.Versions(repo.Name{})
	if err != nil {
		return space, err
	}
	ids := make([]repo.Hash, len(versions))
	for i, v := range versions {
		ids[i] = v.ID
	}
	if c.overview != nil && slices.Equal(ids, c.measured) {
		return c.overview.Space, nil
	}
	whole, seen := true, map[repo.Hash]bool{}
	visitor := repo.Visitor{
		Stored: func(content *repo.Content, _ string) error {
			chunks, err := ar.Chunks(ctx, content)
			whole = whole && err == nil
			for _, chunk := range chunks {
				if !seen[chunk.SHA256] {
					seen[chunk.SHA256], space.Unique = true, space.Unique+chunk.Size
				}
			}
			return nil
		},
		Unreadable: func(string, error) error { whole = false; return ctx.Err() },
	}
	for _, id := range ids {
		p, err := ar.Load(ctx, id)
		if err != nil || ar.Visit(ctx, id, &visitor) != nil {
			whole = false // the status tells of the damage
			continue
		}
		for _, tree := range p.Trees() {
			space.Files += tree.Totals.Stored.Bytes
		}
	}
	c.measured = nil
	if whole {
		c.measured = ids
	}
	space.Files = max(space.Files, space.Unique) // streams are in no tree
	return space, ctx.Err()
}
