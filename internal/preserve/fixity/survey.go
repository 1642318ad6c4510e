package fixity

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/spill"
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
	groups []int
	chunks []repo.Chunk
}

// group is the versions that ask the same of their objects.
type group struct {
	class string
	demand
}

// usage says that the group of that number uses an object.
type usage struct {
	hash  layout.Hash
	group uint32
}

var usageFormat = spill.Format[usage]{
	Size:    len(layout.Hash{}) + 4,
	Append:  func(b []byte, u usage) []byte { return binary.BigEndian.AppendUint32(append(b, u.hash[:]...), u.group) },
	Decode:  func(b []byte) usage { return usage{layout.Hash(b), binary.BigEndian.Uint32(b[len(layout.Hash{}):])} },
	Compare: func(a, b usage) int { return a.hash.Compare(b.hash) },
}

// survey finds what packages are made of. The packages decide what is checked,
// not the index or a listing: either would pass over what is lost from it.
type survey struct {
	view       *repo.Archive
	pace       pacer
	groups     []group
	visitors   []*repo.Visitor // of each group; it walks a shared folder once
	usages     *spill.Sorter[usage]
	externals  map[reference]external
	unreadable []Problem // for another reason than damage
}

// visitCost is what meeting an object counts for against a rate.
const visitCost = 2 << 10

// newSurvey returns an empty survey, which the caller closes.
func newSurvey(view *repo.Archive, pace pacer) *survey {
	return &survey{view: view, pace: pace, usages: spill.New(usageFormat), externals: map[reference]external{}}
}

func (s *survey) close() { s.usages.Close() }

// add walks v, and returns the number of its group.
func (s *survey) add(ctx context.Context, v repo.Version, g group) (int, error) {
	n := slices.Index(s.groups, g)
	if n < 0 {
		n = len(s.groups)
		s.groups, s.visitors = append(s.groups, g), append(s.visitors, &repo.Visitor{})
	}
	visitor := s.visitors[n]
	visitor.Object = func(h layout.Hash, _ string) error {
		s.usages.Add(usage{h, uint32(n)})
		return cmp.Or(ctx.Err(), s.pace.wait(ctx, visitCost))
	}
	visitor.Unreadable = func(path string, err error) error {
		if state := copies.StateOf(err); !state.Damaged() && len(s.unreadable) < maxProblems {
			s.unreadable = append(s.unreadable, Problem{Site: config.Here, State: state, Detail: err.Error(), Uses: []Use{{v.Name, path}}})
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
			s.externals[ref] = external{including(s.externals[ref].groups, n), chunks}
		}
		return nil
	}
	if err := s.view.Visit(ctx, v.ID, visitor); err != nil && ctx.Err() == nil {
		return n, visitor.Unreadable("", err)
	}
	return n, cmp.Or(ctx.Err(), s.usages.Err())
}

func including[T comparable](set []T, member T) []T {
	if slices.Contains(set, member) {
		return set
	}
	return append(set, member)
}

// each calls fn once for each object, in order of hash, with the groups that use it. fn must not keep those.
func (s *survey) each(ctx context.Context, fn func(h layout.Hash, groups []int)) error {
	var h layout.Hash
	var groups []int
	for u := range s.usages.All() {
		if u.hash != h && len(groups) > 0 {
			fn(h, groups)
			groups = groups[:0]
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		h, groups = u.hash, including(groups, int(u.group))
	}
	if len(groups) > 0 {
		fn(h, groups)
	}
	return s.usages.Err()
}

// demand returns the strictest of what some groups ask.
func (s *survey) demand(groups []int) (d demand) {
	for _, n := range groups {
		d = d.and(s.groups[n].demand)
	}
	return d
}

// externalPlace holds a row for each chunk of each reference.
var externalPlace = index.PlaceOf(config.External)

func (r reference) key(c repo.Chunk) layout.Hash {
	return layout.Sum(fmt.Appendf(nil, "%s %d %s", c.SHA256, c.Offset, r.url))
}
