package fixity

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// largeArchive is the number of objects from which counting them takes a good part of a second. Tests lower it.
var largeArchive int64 = 50_000

// tally is all that a status says of objects. A large archive keeps its last one,
// and uses it for as long as that can hide no damage. Each scrub and sync draws it anew.
type tally struct {
	Drawn time.Time
	Basis layout.Hash // see [census.basis]

	Versions map[repo.Name]counted
	Good     [][]siteMask // for each group, the sets of sites at which its objects are good
	Cost     cost
	Classes  map[string]cost
	Sites    []*siteTally // the external references, if any, are last

	Problems []Problem
	Unlisted Count
	Hopeless int // damaged copies that a further scrub would leave as they are
	Damage   damageMap
}

type counted struct {
	ID    layout.Hash
	Group int
}

// cost is the size of some objects, and how much falls due in a day once every site has them.
type cost struct {
	Objects repo.Count
	Daily   float64
}

// Recount spares the next status its count of a large archive, in which the caller has
// met so many objects. If it fails, that status only takes longer or is older.
func Recount(ctx context.Context, set *copies.Set, objects int) { recount(ctx, set, objects, pacer{}) }

func recount(ctx context.Context, set *copies.Set, objects int, pace pacer) {
	if int64(objects) < largeArchive {
		return
	}
	if c, err := startCensus(ctx, set); err == nil {
		_ = c.recount(ctx, pace)
	}
}

// recount draws a tally, and keeps it if the archive is large.
func (c *census) recount(ctx context.Context, pace pacer) (err error) {
	c.tally, err = c.drawTally(ctx, pace)
	if err != nil {
		return err
	}
	data, err := json.Marshal(c.tally)
	if err != nil || c.tally.Cost.Objects.Files < largeArchive || c.set.Index.SetTally(data) != nil {
		_ = c.set.Index.DropTally()
	}
	return err
}

// basis sums up what a tally cannot outlive: the policy, the sites, and every trouble that is known.
func (c *census) basis() layout.Hash {
	cfg := c.set.Config
	policy, _ := json.Marshal(append([]config.Class{cfg.DefaultClass()}, cfg.Classes...)) // plain values
	places := []index.Place{externalPlace}
	for _, at := range c.sites {
		policy, places = fmt.Appendln(policy, at.Name, at.URL), append(places, at.Place)
	}
	sum := layout.Sum(policy)
	for _, place := range places {
		for row := range c.set.Index.Troubles(place) {
			// They come in no set order.
			h := layout.Sum(fmt.Append(nil, row.Place, row.Hash, row.State, row.NoCopy, row.Checked.Unix()))
			subtle.XORBytes(sum[:], sum[:], h[:])
		}
	}
	return sum
}

// covered returns how many of the versions in force t has counted.
func (c *census) covered(t *tally) (n int) {
	for _, v := range c.versions {
		if t.Versions[v.Name].ID == v.ID {
			n++
		}
	}
	return n
}

// savedTally returns the tally that the index keeps, unless it would tell of other damage than there is.
func (c *census) savedTally(ctx context.Context) *tally {
	var t tally
	if json.Unmarshal(c.set.Index.Tally(), &t) != nil || t.Basis != c.basis() {
		return nil
	}
	if covered := c.covered(&t); covered == 0 || len(t.Problems) > 0 && (covered != len(t.Versions) || covered != len(c.versions)) {
		return nil
	}
	damagedHere := map[layout.Hash]bool{}
	for _, p := range t.Problems {
		h, isObject := layout.ParseObjectPath(p.File)
		if p.Site == config.Here && !isObject {
			return nil // what could not be read may be readable now
		}
		if p.Site == config.Here {
			damagedHere[h] = true
			if _, healed := c.healed(ctx, h); healed {
				return nil
			}
		}
	}
	if slices.ContainsFunc(c.suspects, func(h layout.Hash) bool { return !damagedHere[h] }) {
		return nil
	}
	return &t
}

// healed reads an object that was damaged here, since a recording may have repaired it.
func (c *census) healed(ctx context.Context, h layout.Hash) (index.Object, bool) {
	if len(c.set.Here.Plugin) > 0 {
		return index.Object{}, false // it may be on tape
	}
	frame, err := c.set.Here.Frame(ctx, h, new([]byte))
	return c.set.Here.Row(h, len(frame), err), err == nil
}
