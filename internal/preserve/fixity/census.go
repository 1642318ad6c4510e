package fixity

import (
	"cmp"
	"context"
	"math/bits"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// census is a status being drawn up. Names, logs and sites are read afresh each time; objects come from a [tally].
type census struct {
	*Status
	set   *copies.Set
	sites copies.Sites
	files []map[layout.Hash]index.Object // the rows of each site's names and logs
	now   time.Time

	versions  []member
	suspects  []layout.Hash // packages that could not be read just now
	tally     *tally
	uncounted int // versions that are newer than the tally
	damage    damageMap
}

// member is a version in force.
type member struct {
	repo.Version
	group // whose sites are those that are known to have its name
}

// StatusOf draws up the status from the index and the packages.
func StatusOf(ctx context.Context, set *copies.Set) (*Status, error) {
	c, err := startCensus(ctx, set)
	if err != nil {
		return nil, err
	}
	c.tally = c.savedTally(ctx)
	if c.tally != nil {
		c.Counted = c.tally.Drawn
	} else if err := c.recount(ctx, pacer{}); err != nil {
		return nil, err
	}
	c.enterTally()
	c.loadPeers(ctx)
	c.Copies = len(c.sites) + len(c.Peers)
	for _, class := range slices.Concat([]config.Class{set.Config.DefaultClass()}, set.Config.Classes) {
		c.class(class)
	}
	if err := c.notes(ctx); err != nil {
		return nil, err
	}
	slices.SortStableFunc(c.Problems, func(a, b Problem) int { return cmp.Or(cmp.Compare(a.Site, b.Site), cmp.Compare(a.File, b.File)) })
	for _, name := range copies.Sorted(c.damage) {
		c.Damaged = append(c.Damaged, c.damage[name])
	}
	c.grade()
	c.advise()
	c.advisePeers()
	return c.Status, ctx.Err()
}

func startCensus(ctx context.Context, set *copies.Set) (*census, error) {
	// A disk that is not mounted looks like an archive with nothing wrong in it.
	if err := set.Here.Reach(ctx); err != nil {
		return nil, &NoArchiveError{err}
	}
	c := &census{set: set, sites: set.All(), now: time.Now(), damage: damageMap{},
		Status: &Status{Peers: []*PeerStatus{}, Classes: []ClassStatus{}, Problems: []Problem{}, Damaged: []DamagedVersion{}, Advice: []string{}}}
	for _, at := range c.sites {
		c.files = append(c.files, set.Index.Objects(at.FilePlace()))
	}
	return c, c.names(ctx)
}

// report enters a problem of the version name, which may be the zero name.
func (c *census) report(p Problem, name repo.Name) {
	c.Problems = append(c.Problems, p)
	if name != (repo.Name{}) {
		c.damage.add(name, &p)
	}
}

// names finds the versions in force, and notes those that are lost or not as logged.
func (c *census) names(ctx context.Context) error {
	e, err := audit.Gather(ctx, c.set, nil)
	if err != nil {
		return err
	}
	findings := e.Check(ctx)
	noted, err := e.CheckNotes(ctx, false)
	if err != nil {
		return err
	}
	for _, f := range append(findings, noted...) {
		p := Problem{Site: f.Site, State: index.Corrupt, Detail: f.String(), Uses: []Use{}, Next: f.Next}
		if f.Kind == audit.Dropped {
			p.State = index.Missing
		}
		if n := e.Here.Names[f.Name]; f.Kind == audit.Damaged && n.Live() {
			c.suspects = append(c.suspects, n.ID) // it shows as an object
		} else {
			c.report(p, f.Name)
		}
	}
	for _, name := range copies.Sorted(e.Here.Names) {
		if n := e.Here.Names[name]; n.Live() {
			class := c.set.Config.ClassOf(name)
			m := member{n.Version, group{class.Name, demandOf(class.Policy)}}
			m.sites = c.named(name)
			c.versions = append(c.versions, m)
		}
	}
	c.Versions = len(c.versions)
	return nil
}

func (c *census) down(i int) bool { return c.files[i][copies.FileKey("")].State == index.Unreachable }

// named returns the sites that are known to have a name.
func (c *census) named(name repo.Name) siteMask {
	mask := siteMask(1)
	for i := 1; i < len(c.sites); i++ {
		switch row, known := c.files[i][copies.FileKey(copies.NamePath(name, false))]; {
		case known && row.State == index.OK:
			mask |= 1 << i
		case row.State.Damaged():
			p := nameProblem(name, row.State, "")
			p.Site = c.sites[i].Name
			c.report(p, name)
		}
	}
	return mask
}

func (c *census) enterTally() {
	t := c.tally
	c.Objects, c.DailyBytes, c.Unlisted = t.Cost.Objects, int64(t.Cost.Daily), t.Unlisted
	c.Problems = append(c.Problems, t.Problems...)
	for name, d := range t.Damage {
		for _, at := range d.Sites {
			c.damage.add(name, &Problem{Site: at, State: index.Corrupt, NoCopy: d.NoCopy})
		}
	}
	for i, counts := range t.Sites {
		replica := i > 0 && i < len(c.sites)
		s := counts.at(c.now, replica && c.down(i))
		for _, v := range c.versions {
			if v.sites.has(i) {
				s.Versions++
			}
		}
		c.Sites, c.OldestCheck = append(c.Sites, s), earlier(c.OldestCheck, s.OldestCheck)
	}
}

func (c *census) class(class config.Class) {
	cost := c.tally.Classes[class.Name]
	status := ClassStatus{Name: class.Name, Cycle: class.Cycle, OnDamage: class.OnDamage, Objects: cost.Objects, DailyBytes: int64(cost.Daily),
		Copies: len(c.sites) + len(c.Peers), CopiesWanted: cmp.Or(int(class.Copies), len(c.sites))}
	for _, v := range c.versions {
		if v.class == class.Name {
			status.Versions++
			status.Copies = min(status.Copies, c.copies(v)+c.pulled(v.Version, class.Cycle))
		}
	}
	c.Copies, c.Classes = min(c.Copies, status.Copies), append(c.Classes, status)
}

// copies returns the fewest that an object of v's group has. One counts only where v is named.
func (c *census) copies(v member) int {
	counted := c.tally.Versions[v.Name]
	if counted.ID != v.ID {
		c.uncounted++
		return 1
	}
	sites := v.sites
	for i := 1; i < len(c.sites); i++ {
		if c.down(i) {
			sites &^= 1 << i
		}
	}
	fewest := bits.OnesCount64(uint64(sites))
	for _, good := range c.tally.Good[counted.Group] {
		fewest = min(fewest, bits.OnesCount64(uint64(sites&good)))
	}
	return fewest
}
