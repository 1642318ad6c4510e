// Package audit keeps append-only Merkle logs of an archive's versions and notes, and
// holds the archive and its replicas to them. docs/audit.md gives the formats
// and says what is detected.
//
// Each user has logs of their own in each archive, so no key is shared, and
// a copy of an archive can grow without forking a log.
package audit

import (
	"context"
	"fmt"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
)

// Report is the outcome of an audit.
type Report struct {
	Versions    int           `json:"versions"`
	Logs        []Summary     `json:"logs"`
	NoteLogs    []Summary     `json:"note_logs"` // of metadata and verdicts
	Findings    []Finding     `json:"findings"`
	Unreachable []Unreachable `json:"unreachable"`
	Logged      []repo.Name   `json:"logged"`       // versions that the logs lacked
	NotesLogged int           `json:"notes_logged"` // likewise
	Warnings    []string      `json:"warnings"`
}

// Unreachable is a replica that could not be asked.
type Unreachable struct {
	Site   string `json:"site"`
	Reason string `json:"reason"`
}

// Audit holds the archive and its replicas to the logs. It repairs nothing.
func Audit(ctx context.Context, set *copies.Set) (*Report, error) {
	e, err := Gather(ctx, set, set.Replicas)
	if err != nil {
		return nil, err
	}
	empty := set.Here.Reach(ctx)
	if empty != nil && len(e.all) == 0 {
		return nil, empty
	}
	r := &Report{Unreachable: []Unreachable{}, Warnings: []string{}}
	r.Logged, err = e.CatchUp(ctx)
	r.warn(err)
	r.NotesLogged, err = e.CatchUpNotes(ctx)
	r.warn(err)
	e.Remember(ctx)
	r.Findings, r.Logs, r.NoteLogs = e.Check(ctx), e.summaries(ofVersions), e.summaries(ofNotes)
	noted, err := e.CheckNotes(ctx, true)
	if err != nil {
		return nil, err
	}
	r.Findings = append(r.Findings, noted...)
	for _, n := range e.Here.Names {
		if n.Present && !n.Removed {
			r.Versions++
		}
	}
	var all []events.Event
	for _, f := range r.Findings {
		all = append(all, events.New(events.Tampering, f.String()+"; "+f.Next))
	}
	for _, w := range e.Replicas {
		if w.Err != nil {
			r.Unreachable = append(r.Unreachable, Unreachable{w.Name, w.Err.Error()})
			all = append(all, events.New(events.Unreachable, fmt.Sprintf("audit cannot ask %s: %v", w.Name, w.Err)))
		}
	}
	if empty == nil {
		r.warn(events.Post(ctx, set.Home, set.Config.Events, all...))
	}
	return r, ctx.Err()
}

func (r *Report) warn(err error) {
	if err != nil {
		r.Warnings = append(r.Warnings, err.Error())
	}
}

// gatherHere is Gather without settings or replicas.
func gatherHere(ctx context.Context, ar *repo.Archive, here *copies.Site) (*Evidence, error) {
	return Gather(ctx, &copies.Set{Archive: ar, Here: here}, nil)
}
