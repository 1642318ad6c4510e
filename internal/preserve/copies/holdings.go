package copies

import (
	"context"
	"encoding/json"
	"time"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/repo"
)

const (
	holdingsDir = "reports"
	// MaxHoldings bounds the report of one site, at some 300,000 versions.
	MaxHoldings = 64 << 20
)

// Holdings is what a site that pulls from the archive has last proved to hold.
type Holdings struct {
	Site     string        `json:"site"`
	Time     time.Time     `json:"time"`
	Versions []HeldVersion `json:"versions"`
	Differs  []repo.Name   `json:"differs"` // whose checksums were not the archive's
}

// HeldVersion is a version of which a site has every object.
type HeldVersion struct {
	Name repo.Name `json:"name"`
	ID   repo.Hash `json:"id"`
}

// KeepHoldings replaces the last report of h.Site.
func (s *Set) KeepHoldings(ctx context.Context, h *Holdings) error {
	if err := config.CheckSiteName(h.Site); err != nil {
		return err
	}
	data, err := json.Marshal(h)
	if err != nil {
		return err
	}
	return s.Here.Write(func(w *Writer) error { return w.Replace(ctx, holdingsDir+"/"+h.Site+".json", append(data, '\n')) })
}

// Holdings returns the last report of each site that is no replica. One that cannot be read proves nothing, and is left out.
func (s *Set) Holdings(ctx context.Context) (all []Holdings) {
	paths, _ := s.Here.List(ctx, holdingsDir)
	for _, path := range paths {
		var h Holdings
		data, err := s.Here.Read(ctx, path, MaxHoldings)
		if err == nil && json.Unmarshal(data, &h) == nil && path == holdingsDir+"/"+h.Site+".json" && s.Replica(h.Site) == nil {
			all = append(all, h)
		}
	}
	return all
}
