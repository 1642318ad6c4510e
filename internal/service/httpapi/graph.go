package httpapi

import (
	"bytes"
	"errors"
	"net/http"

	"example.org/reprise/internal/repo/provenance"
)

// graph draws how data went through the runs of a version.
func (s *Server) graph(c *call) error {
	v, p, err := s.packageOf(c)
	if err != nil {
		return err
	}
	var svg bytes.Buffer
	err = s.walking.pass(c.ctx, func() error {
		g, err := provenance.Load(c.ctx, s.service.Archive, p)
		if errors.Is(err, provenance.ErrNone) || len(p.Runs) == 0 {
			return refuse(http.StatusNotFound, "%s %v", v.Name, provenance.ErrNone)
		} else if err != nil {
			return err
		}
		return g.Draw(string(p.Runs[0].Dir)).WriteSVG(&svg)
	})
	if err != nil {
		return err
	}
	return download(c, v.Name.Name+".svg", bytes.NewReader(svg.Bytes()), func() error { return nil })
}
