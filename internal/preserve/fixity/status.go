package fixity

import (
	"cmp"
	"context"
	"io/fs"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// Health is the worst that is known of an archive.
type Health string

// The grades of health, best first.
const (
	Healthy Health = "ok"
	Due     Health = "checks due"
	AtRisk  Health = "at risk" // fewer copies than wanted, or some out of reach
	Damaged Health = "damaged"
)

// Status is what the last checks found. Nobody is contacted for it.
type Status struct {
	Health      Health        `json:"health"`
	Versions    int           `json:"versions"`
	Objects     repo.Count    `json:"objects"`
	Copies      int           `json:"copies"` // the fewest that any version has
	OldestCheck time.Time     `json:"oldest_check,omitzero"`
	DailyBytes  int64         `json:"daily_bytes"` // what the policy reads, at all sites together
	Sites       []*SiteStatus `json:"sites"`
	Peers       []*PeerStatus `json:"peers"`
	Classes     []ClassStatus `json:"classes"`
	Problems    []Problem     `json:"problems"`
	Advice      []string      `json:"advice"`
}

// SiteStatus counts a site's objects by state. For external references it counts chunks.
type SiteStatus struct {
	Name        string    `json:"name"`
	URL         string    `json:"url,omitempty"`
	Versions    int       `json:"versions"`
	OK          int       `json:"ok"`
	Corrupt     int       `json:"corrupt"`
	Missing     int       `json:"missing"`
	Unreachable int       `json:"unreachable"`
	Unchecked   int       `json:"unchecked"` // never read there; at a replica, perhaps never sent
	Due         int       `json:"due"`
	OldestCheck time.Time `json:"oldest_check,omitzero"`
}

// ClassStatus sets a class's policy beside what it has and costs.
type ClassStatus struct {
	Name         string        `json:"name"`
	Cycle        config.Days   `json:"cycle_days"`
	OnDamage     config.Action `json:"on_damage"`
	Versions     int           `json:"versions"`
	Objects      repo.Count    `json:"objects"`
	Copies       int           `json:"copies"`
	CopiesWanted int           `json:"copies_wanted"`
	DailyBytes   int64         `json:"daily_bytes"`
}

// census is a status being drawn up.
type census struct {
	*Status
	set     *copies.Set
	sites   copies.Sites
	objects []map[layout.Hash]index.Object // by site
	files   []map[layout.Hash]index.Object
	now     time.Time
}

// StatusOf draws up the status from the index and the packages.
func StatusOf(ctx context.Context, set *copies.Set) (*Status, error) {
	c := &census{Status: &Status{Peers: []*PeerStatus{}, Classes: []ClassStatus{}, Problems: []Problem{}, Advice: []string{}}, set: set, sites: set.All(), now: time.Now()}
	if err := c.load(ctx); err != nil {
		return nil, err
	}
	versions, err := c.names(ctx)
	if err != nil {
		return nil, err
	}
	view := copies.Sites{}.Lend(set.Archive, func(d *layout.DamageError) { c.recheck(ctx, d.Hash) })
	whole := newSurvey(view)
	c.loadPeers(ctx)
	c.Copies = len(c.sites) + len(c.Peers)
	for _, class := range slices.Concat([]config.Class{set.Config.DefaultClass()}, set.Config.Classes) {
		if err := c.class(ctx, class, versions, whole); err != nil {
			return nil, err
		}
	}
	c.Objects, c.DailyBytes = c.cost(whole)
	for i := range c.sites {
		c.tally(i, whole)
	}
	if err := cmp.Or(c.tallyExternals(whole), c.notes(ctx)); err != nil {
		return nil, err
	}
	slices.SortStableFunc(c.Problems, func(a, b Problem) int { return cmp.Or(cmp.Compare(a.Site, b.Site), cmp.Compare(a.File, b.File)) })
	Locate(ctx, set.Archive, versions, c.Problems)
	c.grade()
	c.advise()
	c.advisePeers()
	return c.Status, ctx.Err()
}

func (c *census) load(ctx context.Context) error {
	for _, at := range c.sites {
		objects, err := c.set.Index.Objects(at.Place)
		if err != nil {
			return err
		}
		files, err := c.set.Index.Objects(at.FilePlace())
		if err != nil {
			return err
		}
		c.objects, c.files = append(c.objects, objects), append(c.files, files)
		c.Sites = append(c.Sites, &SiteStatus{Name: at.Name, URL: at.URL})
	}
	for h, row := range c.objects[0] {
		if row.State != index.OK && len(c.set.Here.Plugin) == 0 {
			c.recheck(ctx, h) // a recording may have healed it
		}
	}
	return nil
}

func (c *census) recheck(ctx context.Context, h layout.Hash) {
	frame, err := c.set.Here.Frame(ctx, h, new([]byte))
	if err == nil || c.objects[0][h].State == index.OK {
		c.objects[0][h] = c.set.Here.Row(h, len(frame), err)
	}
}

// names returns the versions in force, and notes those that are lost or not as logged.
func (c *census) names(ctx context.Context) (versions []repo.Version, err error) {
	e, err := audit.Gather(ctx, c.set, nil)
	if err != nil {
		return nil, err
	}
	for _, f := range e.Check(ctx) {
		p := Problem{Site: f.Site, State: index.Corrupt, Detail: f.String(), Uses: []Use{}, Next: f.Next}
		if f.Kind == audit.Dropped {
			p.State = index.Missing
		}
		if f.Kind != audit.Damaged || !e.Here.Names[f.Name].Live() { // an object shows below
			c.Problems = append(c.Problems, p)
		}
	}
	for _, name := range copies.Sorted(e.Here.Names) {
		if n := e.Here.Names[name]; n.Live() {
			versions = append(versions, n.Version)
		}
	}
	c.Versions = len(versions)
	return versions, nil
}

func (c *census) down(i int) bool { return c.files[i][copies.FileKey("")].State == index.Unreachable }

// named returns the sites that are known to have the name of v.
func (c *census) named(v repo.Version) siteMask {
	mask := siteMask(1)
	c.Sites[0].Versions++
	for i := 1; i < len(c.sites); i++ {
		switch row, known := c.files[i][copies.FileKey(copies.NamePath(v.Name, false))]; {
		case !known || row.State == index.Unreachable:
		case row.State == index.OK:
			mask |= 1 << i
			c.Sites[i].Versions++
		default:
			p := nameProblem(v.Name, row.State, "")
			p.Site = c.sites[i].Name
			c.Problems = append(c.Problems, p)
		}
	}
	return mask
}

// copies counts the sites among mask at which h was good when last seen. A replica must have shown that.
func (c *census) copies(h layout.Hash, mask siteMask) (n int) {
	for i := range c.sites {
		if row, known := c.objects[i][h]; mask.has(i) && row.State == index.OK && (i == 0 || known && !c.down(i)) {
			n++
		}
	}
	return n
}

func (c *census) class(ctx context.Context, class config.Class, versions []repo.Version, whole *survey) error {
	status := ClassStatus{Name: class.Name, Cycle: class.Cycle, OnDamage: class.OnDamage, Copies: len(c.sites) + len(c.Peers), CopiesWanted: cmp.Or(int(class.Copies), len(c.sites))}
	// Versions that lie at different sites are surveyed apart: an object's copy counts only where its package is named.
	type spread struct {
		sites siteMask
		peers int
	}
	surveys := map[spread]*survey{}
	for _, v := range versions {
		if c.set.Config.ClassOf(v.Name).Name != class.Name {
			continue
		}
		d := demandOf(class.Policy)
		d.sites, d.follow = c.named(v), repo.Trusted(v.ID)
		at := spread{d.sites, c.pulled(v, class.Cycle)}
		if surveys[at] == nil {
			surveys[at] = newSurvey(whole.view)
		}
		if err := surveys[at].add(ctx, v, d); err != nil {
			return err
		}
		status.Versions++
	}
	own := newSurvey(whole.view)
	for at, s := range surveys {
		for h := range s.objects {
			status.Copies = min(status.Copies, c.copies(h, at.sites)+at.peers)
		}
		own.merge(s)
		c.Problems = append(c.Problems, s.unreadable...)
	}
	whole.merge(own)
	status.Objects, status.DailyBytes = c.cost(own)
	c.Copies, c.Classes = min(c.Copies, status.Copies), append(c.Classes, status)
	return nil
}

// cost returns the size of what s found, and how much of it falls due in a day, once every site has it.
func (c *census) cost(s *survey) (total repo.Count, daily int64) {
	var perDay float64
	for h, d := range s.objects {
		size := c.objects[0][h].Size
		if size == 0 {
			info, _ := c.set.Here.Stat(h) // what is missing has no size
			size = info.Size
		}
		total.Add(size)
		perDay += float64(size) * float64(len(c.sites)) / config.Days(d.cycle).Count()
	}
	for _, e := range s.externals {
		for i := 0; i < len(e.chunks) && e.follow; i++ {
			perDay += float64(e.chunks[i].Size) / config.Days(e.cycle).Count()
		}
	}
	return total, int64(perDay)
}

func (c *census) tally(i int, whole *survey) {
	for h, d := range whole.objects {
		row := c.objects[i][h]
		if c.down(i) && row.State == index.OK {
			row.State = index.Unreachable
		}
		c.count(c.Sites[i], row, d.cycle, d.sites.has(i))
		if row.State == index.Corrupt || row.State == index.Missing {
			p := ObjectProblem(c.sites[i], h, &layout.DamageError{Hash: h, Cause: fs.ErrNotExist})
			p.State = row.State
			c.Problems = append(c.Problems, p)
		}
	}
}

func (c *census) tallyExternals(whole *survey) error {
	if len(whole.externals) == 0 {
		return nil
	}
	rows, err := c.set.Index.Objects(externalPlace)
	status := &SiteStatus{Name: config.External}
	for ref, e := range whole.externals {
		worst := index.Unreachable
		for _, chunk := range e.chunks {
			row := rows[ref.key(chunk)]
			c.count(status, row, e.cycle, e.follow)
			if row.State != index.OK {
				worst = min(worst, row.State)
			}
		}
		if worst != index.Unreachable {
			c.Problems = append(c.Problems, externalProblem(ref, worst))
		}
	}
	c.Sites = append(c.Sites, status)
	return err
}

// count enters one row. checked says whether a scrub would read that copy.
func (c *census) count(s *SiteStatus, row index.Object, cycle time.Duration, checked bool) {
	switch {
	case row.State == index.Corrupt:
		s.Corrupt++
	case row.State == index.Missing:
		s.Missing++
	case row.State == index.Unreachable:
		s.Unreachable++
	case row.Checked.IsZero():
		s.Unchecked++
	default:
		s.OK++
	}
	if checked && (row.State != index.OK || c.now.Sub(row.Checked) >= cycle) {
		s.Due++
	}
	for _, oldest := range []*time.Time{&s.OldestCheck, &c.OldestCheck} {
		if !row.Checked.IsZero() && (oldest.IsZero() || row.Checked.Before(*oldest)) {
			*oldest = row.Checked
		}
	}
}

func (c *census) grade() {
	short := func(class ClassStatus) bool { return class.Versions > 0 && class.Copies < class.CopiesWanted }
	switch {
	case slices.ContainsFunc(c.Problems, Problem.Damage):
		c.Health = Damaged
	case len(c.Problems) > 0 || slices.ContainsFunc(c.Classes, short) || slices.ContainsFunc(c.Sites, func(s *SiteStatus) bool { return s.Unreachable > 0 }):
		c.Health = AtRisk
	case slices.ContainsFunc(c.Sites, func(s *SiteStatus) bool { return s.Due > 0 }):
		c.Health = Due
	default:
		c.Health = Healthy
	}
}

func (c *census) advise() {
	say := func(applies bool, advice string) {
		if applies {
			c.Advice = append(c.Advice, advice)
		}
	}
	say(slices.ContainsFunc(c.Sites, func(s *SiteStatus) bool { return s.Due > 0 }), "Checks are due: `reprise scrub` does them.")
	for i := 1; i < len(c.sites); i++ {
		s := c.Sites[i]
		say(c.down(i), s.Name+" could not be reached when last tried: `reprise scrub` tries again.")
		say(!c.down(i) && (s.Versions < c.Versions || s.Unchecked > 0), s.Name+" is not known to have everything: `reprise sync` sends it.")
	}
	tooFew := slices.ContainsFunc(c.Classes, func(class ClassStatus) bool {
		return class.Versions > 0 && class.CopiesWanted > len(c.sites)+len(c.Peers)
	})
	say(tooFew, "More copies are wanted than there are sites: `reprise replica add` adds one.")
	say(!tooFew && len(c.sites)+len(c.Peers) == 1 && c.Versions > 0, "With one copy, damage can be found but not repaired: `reprise replica add` adds another.")
}
