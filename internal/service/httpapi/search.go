package httpapi

import (
	"cmp"
	"context"
	"net/http"
	"path"
	"strings"
	"sync"
	"time"

	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service/recheck"
	"example.org/reprise/internal/service/search"
)

// summary is a version among the results of a search.
type summary struct {
	Name        repo.Name       `json:"name"`
	ID          repo.Hash       `json:"id"`
	Created     time.Time       `json:"created"`
	Owner       string          `json:"owner"`
	Description string          `json:"description"`
	Size        repo.Count      `json:"size"`
	Runs        int             `json:"runs"`
	Fields      meta.Fields     `json:"fields"`
	Verdict     recheck.Outcome `json:"verdict,omitempty"`
	FoundIn     []search.Place  `json:"found_in,omitempty"`
	Damage      string          `json:"damage,omitempty"`
}

// summaries remembers what packages say of themselves, which never changes.
type summaries struct {
	mu    sync.Mutex
	known map[repo.Hash]summary
}

func (c *summaries) of(ctx context.Context, ar *repo.Archive, v repo.Version, fields meta.Fields) summary {
	c.mu.Lock()
	s, known := c.known[v.ID]
	c.mu.Unlock()
	if v.Damage != nil {
		s.Damage = v.Damage.Error()
	} else if !known {
		s = c.load(ctx, ar, v.ID)
	}
	s.Name, s.ID, s.Created, s.Owner, s.Fields = v.Name, v.ID, v.Created, cmp.Or(fields[meta.Owner], s.Owner), fields
	if fields == nil {
		s.Fields = meta.Fields{}
	}
	return s
}

func (c *summaries) load(ctx context.Context, ar *repo.Archive, id repo.Hash) summary {
	p, err := ar.Load(ctx, id)
	if err != nil {
		return summary{Damage: err.Error()}
	}
	s := summary{Description: strings.Clone(string(p.Description[:min(len(p.Description), 2000)])), Runs: len(p.Runs), Owner: recordedUser(p)}
	for _, tree := range p.Trees() {
		s.Size = s.Size.Plus(tree.Totals.Stored)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known == nil {
		c.known = map[repo.Hash]summary{}
	}
	c.known[id] = s
	return s
}

func recordedUser(p *repo.Package) string {
	for _, run := range p.Runs {
		for _, variable := range run.Env {
			if name, value, _ := strings.Cut(variable, "="); name == "USER" || name == "LOGNAME" {
				return value
			}
		}
	}
	return ""
}

// filter is what a search asks for. All text is compared as [search.Fold] leaves it.
type filter struct {
	name, owner  string
	words        *search.Query
	fields       []string // KEY or KEY=VALUE
	since, until time.Time
}

func (f *filter) matchesName(n repo.Name) bool {
	for _, spelling := range []string{n.Name, n.Newest().String(), n.String(), strings.TrimPrefix(n.String(), n.Collection+"/")} {
		if ok, _ := path.Match(f.name, strings.ToLower(spelling)); ok {
			return true
		}
	}
	return f.name == ""
}

// matches also notes in s where words were found.
func (f *filter) matches(ctx context.Context, s *summary) (ok bool) {
	if f.owner != "" && f.owner != search.Fold(s.Owner) || s.Created.Before(f.since) || !f.until.IsZero() && !s.Created.Before(f.until) {
		return false
	}
	for _, field := range f.fields {
		key, want, exact := strings.Cut(field, "=")
		if value, has := s.Fields[meta.Key(key)]; !has || exact && search.Fold(value) != search.Fold(want) {
			return false
		}
	}
	s.FoundIn, ok = f.words.Match(ctx, s.ID, s.Name.String(), s.Owner, s.Description, s.Fields.Text())
	return ok
}

type results struct {
	Total    int       `json:"total"`
	Packages []summary `json:"packages"`
	Next     string    `json:"next,omitempty"`
}

func (s *Server) search(c *call) error {
	q := c.query("name", "owner", "since", "until", "meta", "q", "limit", "after")
	f := filter{name: search.Fold(q.Get("name")), owner: search.Fold(q.Get("owner")), fields: q.Values["meta"], since: q.moment("since"), until: q.moment("until")}
	if _, err := path.Match(f.name, ""); err != nil {
		q.mistake("name is not a pattern: %v", err)
	}
	after, err := repo.ParseName(q.Get("after"))
	if q.Has("after") && err != nil {
		q.mistake("after takes the next of the page before: %v", err)
	}
	f.words, err = s.words.Query(s.service.Archive, q.Get("q"))
	if err != nil {
		q.mistake("q: %v", err)
	}
	limit := q.limit()
	if q.err != nil {
		return q.err
	}
	r := results{Packages: []summary{}}
	if err := s.searching.pass(c.ctx, func() error { return s.find(c.ctx, &f, after, limit, &r) }); err != nil {
		return err
	}
	return reply(c, http.StatusOK, r)
}

func (s *Server) find(ctx context.Context, f *filter, after repo.Name, limit int, r *results) error {
	versions, err := s.service.Archive.Versions(repo.Name{})
	if err != nil {
		return err
	}
	fields, err := meta.All(ctx, s.here)
	if err != nil {
		return err
	}
	var page []repo.Version
	for _, v := range versions {
		if !f.matchesName(v.Name) {
			continue
		}
		found := s.summaries.of(ctx, s.service.Archive, v, fields[v.Name])
		if !f.matches(ctx, &found) {
			continue
		}
		switch r.Total++; {
		case v.Name.Compare(after) <= 0:
		case len(page) < limit:
			page, r.Packages = append(page, v), append(r.Packages, found)
		default:
			r.Next = page[limit-1].Name.String()
		}
	}
	verdicts, err := recheck.Latest(ctx, s.here, page)
	for i := range r.Packages {
		r.Packages[i].Verdict = verdicts[r.Packages[i].Name].Outcome
	}
	return cmp.Or(err, ctx.Err())
}
