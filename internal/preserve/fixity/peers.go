package fixity

import (
	"context"
	"fmt"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
)

// PeerStatus is what a site that pulls from the archive has reported.
type PeerStatus struct {
	Name     string      `json:"name"`
	Reported time.Time   `json:"reported"`
	Versions int         `json:"versions"` // that count as copies
	Differs  []repo.Name `json:"differs"`

	holds map[copies.HeldVersion]bool
}

func (c *census) loadPeers(ctx context.Context) {
	for _, h := range c.set.Holdings(ctx) {
		p := &PeerStatus{Name: h.Site, Reported: h.Time, Differs: append([]repo.Name{}, h.Differs...), holds: map[copies.HeldVersion]bool{}}
		for _, v := range h.Versions {
			p.holds[v] = true
		}
		c.Peers = append(c.Peers, p)
	}
}

// pulled counts the peers that have vouched for v within its cycle.
func (c *census) pulled(v repo.Version, cycle config.Days) (n int) {
	for _, p := range c.Peers {
		if p.holds[copies.HeldVersion{Name: v.Name, ID: v.ID}] && c.now.Sub(p.Reported) < time.Duration(cycle) {
			p.Versions++
			n++
		}
	}
	return n
}

func (c *census) advisePeers() {
	for _, p := range c.Peers {
		if len(p.Differs) > 0 {
			c.Advice = append(c.Advice, fmt.Sprintf("%s reports other checksums for %s: `reprise scrub --all` there repairs it.", p.Name, p.Differs[0]))
		}
	}
}
