package fixity

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// siteMask has a bit for each site, in the order of copies.Set.All.
type siteMask uint64

func (m siteMask) has(i int) bool { return m>>i&1 == 1 }

// demand is what the packages that use an object ask for it.
type demand struct {
	cycle      time.Duration
	sites      siteMask // that should hold it
	urgent     siteMask // where it is due, whatever the index says
	reportOnly bool
	follow     bool // external references may be contacted
}

func demandOf(p config.Policy) demand {
	return demand{cycle: time.Duration(p.Cycle), reportOnly: p.OnDamage == config.Report}
}

// and gives the stricter of each. The zero demand asks for nothing.
func (d demand) and(other demand) demand {
	if d.cycle == 0 {
		return other
	}
	return demand{min(d.cycle, other.cycle), d.sites | other.sites, d.urgent | other.urgent, d.reportOnly || other.reportOnly, d.follow || other.follow}
}

// reference is an external file at one of its URLs.
type reference struct {
	url     string
	content layout.Hash
}

type external struct {
	demand
	chunks []repo.Chunk
}

// survey finds what packages are made of. The packages decide what is checked,
// not the index or a listing: either would pass over what is lost from it.
type survey struct {
	view       *repo.Archive
	pace       func(ctx context.Context, bytes int64) error
	objects    map[layout.Hash]demand
	externals  map[reference]external
	unreadable []Problem // for another reason than damage

	visitors map[demand]*repo.Visitor // each walks a shared folder once
}

// visitCost is what meeting an object counts for against a rate.
const visitCost = 2 << 10

func newSurvey(view *repo.Archive) *survey {
	return &survey{view: view, pace: func(context.Context, int64) error { return nil },
		objects: map[layout.Hash]demand{}, externals: map[reference]external{}, visitors: map[demand]*repo.Visitor{}}
}

func (s *survey) add(ctx context.Context, v repo.Version, d demand) error {
	visitor := s.visitors[d]
	if visitor == nil {
		visitor = &repo.Visitor{}
		s.visitors[d] = visitor
	}
	visitor.Object = func(h layout.Hash, _ string) error {
		s.objects[h] = s.objects[h].and(d)
		return s.pace(ctx, visitCost)
	}
	visitor.Unreadable = func(path string, err error) error {
		if _, damaged := errors.AsType[*layout.DamageError](err); !damaged {
			s.unreadable = append(s.unreadable, Problem{Site: config.Here, State: index.Unreachable, Detail: err.Error(), Uses: []Use{{v.Name, path}}})
		}
		return nil
	}
	visitor.External = func(c *repo.Content, path string) error {
		chunks, err := s.view.Chunks(ctx, c)
		if err != nil {
			return visitor.Unreadable(path, err)
		}
		for _, url := range c.URLs {
			ref := reference{url, c.SHA256}
			s.externals[ref] = external{s.externals[ref].and(d), chunks}
		}
		return nil
	}
	if err := s.view.Visit(ctx, v.ID, visitor); err != nil && ctx.Err() == nil {
		return visitor.Unreadable("", err)
	}
	return ctx.Err()
}

func (s *survey) merge(other *survey) {
	for h, d := range other.objects {
		s.objects[h] = s.objects[h].and(d)
	}
	for ref, e := range other.externals {
		s.externals[ref] = external{s.externals[ref].and(e.demand), e.chunks}
	}
}

// externalPlace holds a row for each chunk of each reference.
var externalPlace = index.PlaceOf(config.External)

func (r reference) key(c repo.Chunk) layout.Hash {
	return layout.Sum(fmt.Appendf(nil, "%s %d %s", c.SHA256, c.Offset, r.url))
}
