package httpapi

import (
	"net/http"

	"example.org/reprise/internal/identify"
	"example.org/reprise/internal/repo"
)

// formatCounts are the stored files of a version, by their format.
type formatCounts struct {
	Formats    []identify.Total `json:"formats"`
	Unreadable int              `json:"unreadable"`
}

// formats reads the two ends of every stored file.
func (s *Server) formats(c *call) error {
	_, p, err := s.packageOf(c)
	if err != nil {
		return err
	}
	shown := *p
	shown.Parts = nil
	for _, part := range p.Parts {
		if !repo.Bookkeeping(part.Role) {
			shown.Parts = append(shown.Parts, part)
		}
	}
	var counts formatCounts
	tally := identify.Tally{}
	err = s.walking.pass(c.ctx, func() error {
		return identify.Identifier{}.Package(c.ctx, s.service.Archive, &shown, nil, func(f identify.File) error {
			tally.Add(f)
			if f.Error != "" {
				counts.Unreadable++
			}
			return c.ctx.Err()
		})
	})
	if err != nil {
		return err
	}
	counts.Formats = tally.Totals()
	return reply(c, http.StatusOK, counts)
}
