package recheck

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Keep adds v to the history, and tells of a version that has stopped reproducing.
func Keep(ctx context.Context, set *copies.Set, v Verdict) error {
	before, _ := History(ctx, set.Here, v.Name, 1) // without it, a failure counts as new
	data, err := json.Marshal(v)
	if err != nil {
		return err
	}
	note := copies.NoteOf(layout.RechecksDir, v.Name)
	note.Label = fmt.Sprintf("%s%03dZ", v.Time.UTC().Format("20060102T150405"), v.Time.Nanosecond()/1e6)
	err = audit.AddNote(ctx, set.Here, &note, append(data, '\n'))
	if err != nil {
		err = fmt.Errorf("the verdict on %s is not kept: %w", v.Name, err)
	}
	kind, text := events.Done, fmt.Sprintf("recheck of %s on %s: %s", v.Name, v.Host, v.Outcome)
	if v.Outcome != Reproduced {
		text += "; " + v.Detail
		if len(before) == 0 || before[0].Outcome != v.Outcome {
			kind = events.Recheck
		}
	}
	return cmp.Or(err, events.Post(ctx, set.Home, set.Config.Events, events.New(kind, text)))
}

// History returns the last verdicts on the version n, newest first.
func History(ctx context.Context, at *copies.Site, n repo.Name, limit int) ([]Verdict, error) {
	notes, err := at.Notes(ctx, copies.NoteOf(layout.RechecksDir, n).Folder())
	history := []Verdict{}
	for _, note := range slices.Backward(notes[max(len(notes)-limit, 0):]) {
		if v, ok := read(ctx, at, note); ok {
			history = append(history, v)
		}
	}
	return history, err
}

// Histories returns the last thousand verdicts on the version of each task, in the order of their names.
func Histories(ctx context.Context, at *copies.Site, tasks []Task) ([]Verdict, error) {
	const most = 1000
	all := []Verdict{}
	for _, t := range slices.SortedFunc(slices.Values(tasks), func(x, y Task) int { return x.Name.Compare(y.Name) }) {
		history, err := History(ctx, at, t.Name, most)
		if err != nil {
			return nil, err
		}
		all = append(all, history...)
	}
	return all, nil
}

// read passes over a damaged verdict, which a scrub reports.
func read(ctx context.Context, at *copies.Site, note layout.Note) (v Verdict, ok bool) {
	data, err := at.ReadNote(ctx, note)
	return v, err == nil && json.Unmarshal(data, &v) == nil && v.Name == copies.SubjectOf(note) && slices.Contains(Outcomes, v.Outcome)
}

// Latest returns the last verdict on each of the given versions that has one.
func Latest(ctx context.Context, at *copies.Site, versions []repo.Version) (map[repo.Name]Verdict, error) {
	notes, err := at.Notes(ctx, layout.RechecksDir)
	last := map[repo.Name]layout.Note{}
	for _, note := range notes {
		last[copies.SubjectOf(note)] = note
	}
	latest := map[repo.Name]Verdict{}
	for _, version := range versions {
		if note, ok := last[version.Name]; ok {
			if v, ok := read(ctx, at, note); ok && v.ID == version.ID {
				latest[v.Name] = v
			}
		}
	}
	return latest, cmp.Or(err, ctx.Err())
}

// Summary counts the versions by their last verdict.
type Summary struct {
	Reproduced int       `json:"reproduced"`
	Last       *Verdict  `json:"last,omitempty"`
	Failing    []Verdict `json:"failing"`
}

// Summarise sums up the last verdicts of the archive.
func Summarise(ctx context.Context, set *copies.Set) (Summary, error) {
	s := Summary{Failing: []Verdict{}}
	versions, err := set.Archive.Versions(repo.Name{})
	if err != nil {
		return s, err
	}
	latest, err := Latest(ctx, set.Here, versions)
	for _, name := range copies.Sorted(latest) {
		v := latest[name]
		if v.Outcome == Reproduced {
			s.Reproduced++
		} else {
			s.Failing = append(s.Failing, v)
		}
		if s.Last == nil || v.Time.After(s.Last.Time) {
			s.Last = &v
		}
	}
	return s, err
}
