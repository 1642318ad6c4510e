package httpapi

import (
	"errors"
	"fmt"
	"io"
	"net/http"

	"example.org/reprise/internal/exchange"
	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

type deposited struct {
	Name     repo.Name  `json:"name"`
	ID       repo.Hash  `json:"id"`
	Added    repo.Count `json:"added"`
	Warnings []string   `json:"warnings"`
}

func (s *Server) deposit(c *call) error {
	q := c.query("name")
	name, err := repo.ParseNewName(q.Get("name"), "data")
	if q.Has("name") && err != nil {
		q.mistake("%v", err)
	}
	if q.err != nil {
		return q.err
	}
	body, err := c.body(s.options.MaxDeposit)
	if err != nil {
		return err
	}
	var d *deposited
	err = s.uploading.pass(c.ctx, func() (err error) {
		c.isTransfer()
		d, err = s.takeIn(c, body, name)
		return err
	})
	if err != nil {
		return err
	}
	s.service.Changed()
	c.Header().Set("Location", "/data/packages/"+d.Name.String())
	return reply(c, http.StatusCreated, d)
}

func (s *Server) takeIn(c *call, body io.Reader, name repo.Name) (*deposited, error) {
	ar := s.service.Archive
	warnings := []string{}
	w, err := audit.Signing(ar, func(text string) { warnings = append(warnings, text) }).NewWriter()
	if err != nil {
		return nil, err
	}
	defer w.Close()
	spool, err := w.TempFile()
	if err != nil {
		return nil, err
	}
	defer spool.Close()
	size, err := io.Copy(spool, body)
	if err != nil {
		return nil, err
	}
	in, err := exchange.OpenBag(c.ctx, "the deposit", spool, size, exchange.ImportOptions{})
	if err != nil {
		return nil, &refusal{http.StatusUnprocessableEntity, err}
	}
	defer in.Close()
	if name.Name == "" {
		name, err = in.OwnName(ar)
		if err != nil {
			return nil, fmt.Errorf("%w: give the parameter name", err)
		}
	}
	v, err := in.Keep(c.ctx, ar, w, name)
	if err != nil {
		return nil, err
	}
	d := &deposited{Name: v.Name, ID: v.ID, Added: w.Added(), Warnings: append(warnings, in.Warnings...)}
	if err := s.noteDeposit(c, v); err != nil {
		d.Warnings = append(d.Warnings, err.Error())
	}
	return d, nil
}

func (s *Server) noteDeposit(c *call, v repo.Version) error {
	_, err := meta.Put(c.ctx, s.here, v.Name, meta.Edit{Author: c.caller, Change: meta.Fields{meta.Owner: c.caller}.Over})
	return errors.Join(err, s.service.WithSet(func(set *copies.Set) error {
		return events.Post(c.ctx, set.Home, set.Config.Events, events.New(events.Done, fmt.Sprintf("%s deposited %s", c.caller, v.Name)))
	}))
}
