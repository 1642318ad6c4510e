package fixity

import (
	"fmt"
	"slices"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/phrase"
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
	Unlisted    Count         `json:"unlisted,omitzero"`
	// Damaged are the versions that the listed problems hit.
	Damaged []DamagedVersion `json:"damaged"`
	// Counted is when the objects were counted, if that was not just now.
	Counted time.Time `json:"counted,omitzero"`
	Advice  []string  `json:"advice"`
}

// DamagedVersion is a version of which some copy is known to be damaged.
type DamagedVersion struct {
	Name   repo.Name `json:"name"`
	Sites  []string  `json:"sites"`
	NoCopy bool      `json:"no_copy"` // of some part of it, no site has a good copy
}

// damageMap gathers them by name.
type damageMap map[repo.Name]DamagedVersion

func (m damageMap) add(name repo.Name, p *Problem) {
	if p.Damage() {
		m[name] = DamagedVersion{name, including(m[name].Sites, p.Site), m[name].NoCopy || p.NoCopy}
	}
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
	Cold        int       `json:"cold"`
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

func (c *census) dueCopies() (n int) {
	for _, s := range c.Sites {
		n += s.Due
	}
	return n
}

func (c *census) grade() {
	short := func(class ClassStatus) bool { return class.Versions > 0 && class.Copies < class.CopiesWanted }
	switch {
	case slices.ContainsFunc(c.Problems, Problem.Damage) || c.Unlisted.Damaged > 0:
		c.Health = Damaged
	case len(c.Problems) > 0 || slices.ContainsFunc(c.Classes, short) || slices.ContainsFunc(c.Sites, func(s *SiteStatus) bool { return s.Unreachable > 0 }):
		c.Health = AtRisk
	case c.uncounted > 0 || c.dueCopies() > 0:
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
	// What is beyond repair is always due, and to advise a scrub for that alone would send the curator round in a circle.
	say(c.uncounted > 0 || c.dueCopies() > c.tally.Hopeless, "Checks are due: `reprise scrub` does them.")
	say(c.uncounted > 0, "The counts of objects leave out "+phrase.Count(c.uncounted, "new version")+" until the next scrub or sync.")
	for _, s := range c.Sites {
		say(s.Cold > 0, fmt.Sprintf("%s has %s in cold storage, which cannot be checked or counted as copies until restored there.", s.Name, phrase.Count(s.Cold, "object")))
	}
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
