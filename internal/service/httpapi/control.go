package httpapi

import (
	"net/http"
	"time"

	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/preserve/fixity"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/service/recheck"
)

type about struct {
	Version string    `json:"version"`
	API     int       `json:"api"`
	Format  int       `json:"format"`
	Archive string    `json:"archive"`
	Started time.Time `json:"started"`
}

func (s *Server) version(c *call) error {
	return reply(c, http.StatusOK, about{s.options.Version, apiVersion, repo.Format, s.here.URL, s.service.Started.UTC().Truncate(time.Second)})
}

func (s *Server) status(c *call) error {
	o, err := s.service.Overview()
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, o)
}

func (s *Server) jobs(c *call) error { return reply(c, http.StatusOK, s.service.Jobs()) }

func (s *Server) history(c *call) error {
	q := c.query("days")
	days := q.number("days", 90, 1, 3660)
	if q.err != nil {
		return q.err
	}
	history, err := fixity.History(s.here.URL, days)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, history)
}

func (s *Server) events(c *call) error {
	q := c.query("limit")
	limit := q.limit()
	if q.err != nil {
		return q.err
	}
	recent, err := events.Recent(s.here.URL, limit)
	if err != nil {
		return err
	}
	return reply(c, http.StatusOK, recent)
}

// started answers a request to start work, unless that has failed.
func (s *Server) started(c *call, err error) error {
	if err != nil {
		return err
	}
	return reply(c, http.StatusAccepted, s.service.Jobs())
}

func (q *query) names() []string {
	for _, name := range q.Values["name"] {
		if _, err := repo.ParseName(name); err != nil {
			q.mistake("%v", err)
		}
	}
	return q.Values["name"]
}

func (s *Server) scrub(c *call) error {
	q := c.query("all", "name")
	all := q.flag("all")
	if len(q.names()) > 1 {
		q.mistake("a scrub takes one name, or none for the whole archive")
	}
	if q.err != nil {
		return q.err
	}
	return s.started(c, s.service.Scrub(all, q.Get("name")))
}

func (s *Server) pause(paused bool) func(*call) error {
	return func(c *call) error {
		s.service.Pause(paused)
		return s.jobs(c)
	}
}

func (s *Server) sync(c *call) error { return s.started(c, s.service.Sync()) }

func (s *Server) recheck(c *call) error {
	q := c.query("name", "due")
	choice := recheck.Choice{Names: q.names(), Due: q.flag("due")}
	if q.err != nil {
		return q.err
	}
	return s.started(c, s.service.Recheck(c.ctx, choice))
}

func (s *Server) stop(c *call) error {
	s.options.Log(c.caller + " asks the service to stop")
	s.options.Stop()
	return s.started(c, nil)
}
