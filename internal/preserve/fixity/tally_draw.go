package fixity

import (
	"context"
	"io/fs"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// drawing is a tally under way.
type drawing struct {
	*tally
	census *census
	survey *survey
	met    map[layout.Hash]index.Object // damage that the survey has run into here
	rows   []*index.Cursor              // of each site
}

// drawTally walks the packages, and looks up each of their objects at each site.
func (c *census) drawTally(ctx context.Context, pace pacer) (*tally, error) {
	d := &drawing{census: c, met: map[layout.Hash]index.Object{}, tally: &tally{
		Drawn: c.now.UTC().Truncate(time.Second), Basis: c.basis(), Versions: map[repo.Name]counted{}, Classes: map[string]cost{}, Damage: damageMap{}}}
	d.survey = newSurvey(copies.Sites{}.Lend(c.set.Archive, func(damage *layout.DamageError) {
		frame, err := c.set.Here.Frame(ctx, damage.Hash, new([]byte)) // one bad read condemns nothing
		d.met[damage.Hash] = c.set.Here.Row(damage.Hash, len(frame), err)
	}), pace)
	defer d.survey.close()
	var versions []repo.Version
	for _, v := range c.versions {
		v.follow = repo.Trusted(v.ID)
		group, err := d.survey.add(ctx, v.Version, v.group)
		if err != nil {
			return nil, err
		}
		d.Versions[v.Name], versions = counted{v.ID, group}, append(versions, v.Version)
	}
	d.Good, d.Problems = make([][]siteMask, len(d.survey.groups)), d.survey.unreadable
	for _, at := range c.sites {
		d.addSite(at.Name, at.URL)
		d.rows = append(d.rows, c.set.Index.Cursor(at.Place))
	}
	if err := d.survey.each(ctx, func(h layout.Hash, groups []int) { d.object(ctx, h, groups) }); err != nil {
		return nil, err
	}
	d.externals()
	locate(ctx, c.set.Archive, versions, d.Problems, d.Damage.add)
	return d.tally, ctx.Err()
}

func (d *drawing) addSite(name, url string) *siteTally {
	s := &siteTally{SiteStatus: SiteStatus{Name: name, URL: url}, Later: map[int64]dueStep{}}
	d.Sites = append(d.Sites, s)
	return s
}

func (d *drawing) object(ctx context.Context, h layout.Hash, groups []int) {
	rows, good, lost := d.lookUp(ctx, h)
	asked := d.survey.demand(groups)
	for i, row := range rows {
		d.Sites[i].count(row, asked.cycle, asked.sites.has(i), d.census.now)
		if row.State.Damaged() {
			d.damaged(i, row, asked, lost)
		}
	}
	for _, g := range groups {
		d.Good[g] = including(d.Good[g], good)
	}
	size := rows[0].Size
	if size == 0 {
		info, _ := d.census.set.Here.Stat(h) // what is missing has no size
		size = info.Size
	}
	d.charge(groups, repo.Count{Files: 1, Bytes: size}, size*int64(len(rows)))
}

// lookUp returns the rows of h by site, the sites at which it was good when last seen, and whether a repair has found none.
func (d *drawing) lookUp(ctx context.Context, h layout.Hash) (rows []index.Object, good siteMask, lost bool) {
	var lastGood, lastVain time.Time
	rows = make([]index.Object, len(d.rows))
	for i, cursor := range d.rows {
		row, known := cursor.Get(h)
		rows[i] = row
		switch {
		case row.NoCopy && row.Checked.After(lastVain):
			lastVain = row.Checked
		case row.State == index.OK && (known || i == 0): // a replica must have shown it
			good |= 1 << i
			if row.Checked.After(lastGood) {
				lastGood = row.Checked
			}
		}
	}
	if rows[0].Trouble() {
		if row, healed := d.census.healed(ctx, h); healed {
			rows[0] = row
			return rows, good | 1, false
		}
	} else if row, met := d.met[h]; met && row.State != index.OK {
		rows[0], good = row, good&^1
	}
	// The repair has asked every site, whatever their own rows say.
	if !lastVain.IsZero() && !lastGood.After(lastVain) {
		return rows, 0, true
	}
	return rows, good, false
}

func (d *drawing) damaged(i int, row index.Object, asked demand, lost bool) {
	p := ObjectProblem(d.census.sites[i], row.Hash, &layout.DamageError{Hash: row.Hash, Cause: fs.ErrNotExist})
	p.State, p.NoCopy = row.State, lost
	switch {
	case lost:
		p.Next = noGoodCopy
	case asked.reportOnly:
		p.Next = leftAlone
	}
	if p.Next != tryScrub && asked.sites.has(i) {
		d.Hopeless++
	}
	d.Problems = d.Unlisted.List(d.Problems, p)
}

// charge adds objects, of which so many bytes are read in each cycle, to the whole and to each class among groups.
func (d *drawing) charge(groups []int, objects repo.Count, read int64) {
	plus := func(c cost, cycle time.Duration) cost {
		return cost{c.Objects.Plus(objects), c.Daily + float64(read)/config.Days(cycle).Count()}
	}
	d.Cost = plus(d.Cost, d.survey.demand(groups).cycle)
	for i, n := range groups {
		g := d.survey.groups[n]
		if !slices.ContainsFunc(groups[:i], func(other int) bool { return d.survey.groups[other].class == g.class }) {
			d.Classes[g.class] = plus(d.Classes[g.class], g.cycle)
		}
	}
}

func (d *drawing) externals() {
	if len(d.survey.externals) == 0 {
		return
	}
	rows, site := d.census.set.Index.Objects(externalPlace), d.addSite(config.External, "")
	for ref, e := range d.survey.externals {
		asked, worst := d.survey.demand(e.groups), index.Unreachable
		for _, chunk := range e.chunks {
			row := rows[ref.key(chunk)]
			site.count(row, asked.cycle, asked.follow, d.census.now)
			if row.State.Damaged() {
				worst = min(worst, row.State)
			}
			if asked.follow {
				d.charge(e.groups, repo.Count{}, chunk.Size)
			}
		}
		if worst.Damaged() {
			d.Problems = d.Unlisted.List(d.Problems, externalProblem(ref, worst))
		}
	}
}
