// Package meta keeps what people say about a version: fields of text, with every revision of them.
//
// A revision is a note that names those it replaces. So two edits that were
// made at once, at different sites, both survive a sync, and show as a conflict.
package meta

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Revision is one state of a version's metadata.
type Revision struct {
	ID      string    `json:"id,omitempty"` // its file's seal, and so not in that file
	Number  int       `json:"number"`       // one more than its parents'
	Parents []string  `json:"parents"`
	Time    time.Time `json:"time"`
	Author  string    `json:"author"`
	Fields  Fields    `json:"fields"`
}

// Record is the metadata of a version as it stands.
type Record struct {
	Name   repo.Name `json:"name"`
	Tag    string    `json:"revision"` // changes with each edit
	Fields Fields    `json:"fields"`
	// Conflicts are the rivals of the revision that Fields shows. The next edit replaces them all.
	Conflicts []Revision `json:"conflicts"`

	heads []Revision
}

// ErrStale means that an edit was made to a revision that has since been replaced.
var ErrStale = errors.New("someone else has changed the metadata in the meantime")

// noRevision is the tag of a version that has no metadata yet.
const noRevision = "none"

// History returns all revisions of the version n, oldest first.
func History(ctx context.Context, at *copies.Site, n repo.Name) ([]Revision, error) {
	notes, err := at.Notes(ctx, copies.NoteOf(layout.MetaDir, n).Folder())
	if err != nil {
		return nil, err
	}
	return read(ctx, at, notes)
}

func read(ctx context.Context, at *copies.Site, notes []layout.Note) ([]Revision, error) {
	history := make([]Revision, len(notes))
	for i, note := range notes {
		data, err := at.ReadNote(ctx, note)
		if err != nil {
			return nil, err
		}
		r := &history[i]
		if err := json.Unmarshal(data, r); err != nil || r.Fields == nil || r.Parents == nil {
			return nil, fmt.Errorf("%s is not a revision of metadata", note.Path())
		}
		r.ID = note.Seal
	}
	slices.SortFunc(history, func(a, b Revision) int {
		return cmp.Or(cmp.Compare(a.Number, b.Number), a.Time.Compare(b.Time), cmp.Compare(a.ID, b.ID))
	})
	return history, nil
}

// Get returns the metadata of the version n.
func Get(ctx context.Context, at *copies.Site, n repo.Name) (*Record, error) {
	history, err := History(ctx, at, n)
	return recordOf(n, history), err
}

func recordOf(n repo.Name, history []Revision) *Record {
	replaced := map[string]bool{}
	for _, r := range history {
		for _, parent := range r.Parents {
			replaced[parent] = true
		}
	}
	heads := slices.DeleteFunc(history, func(r Revision) bool { return replaced[r.ID] })
	if len(heads) == 0 {
		return &Record{Name: n, Tag: noRevision, Fields: Fields{}, Conflicts: []Revision{}}
	}
	last := len(heads) - 1
	return &Record{Name: n, Tag: strings.Join(ids(heads), "+"), Fields: heads[last].Fields, Conflicts: heads[:last], heads: heads}
}

func ids(revisions []Revision) []string {
	list := make([]string, len(revisions))
	for i, r := range revisions {
		list[i] = r.ID
	}
	return list
}

// Edit is a change to metadata.
type Edit struct {
	Author string
	// Base is the tag of the record that the author saw. If it is empty, any will do but one in conflict.
	Base   string
	Change func(Fields) Fields // is given a copy
}

// Put makes a revision of the version n, unless the edit changes nothing.
func Put(ctx context.Context, at *copies.Site, n repo.Name, e Edit) (*Record, error) {
	unlock, err := at.Lock(layout.MetaDir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	old, err := Get(ctx, at, n)
	switch {
	case err != nil:
		return nil, err
	case e.Base == "" && len(old.Conflicts) > 0:
		return nil, fmt.Errorf("the metadata of %s was changed at two sites at once: `reprise meta edit %[1]s` shows both, and merges them", n)
	case e.Base != "" && e.Base != old.Tag:
		return nil, fmt.Errorf("%w: %s is now at revision %s", ErrStale, n, old.Tag)
	}
	r := Revision{Number: 1, Parents: ids(old.heads), Time: time.Now().UTC().Truncate(time.Second), Author: e.Author, Fields: e.Change(maps.Clone(old.Fields))}
	if err := r.Fields.Check(); err != nil {
		return nil, err
	}
	if maps.Equal(r.Fields, old.Fields) && len(old.Conflicts) == 0 {
		return old, nil
	}
	for _, head := range old.heads {
		r.Number = max(r.Number, head.Number+1)
	}
	var data strings.Builder
	enc := json.NewEncoder(&data)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	if err := enc.Encode(r); err != nil {
		return nil, err
	}
	note := copies.NoteOf(layout.MetaDir, n)
	note.Label = fmt.Sprintf("%06d", r.Number)
	if err := audit.AddNote(ctx, at, &note, []byte(data.String())); err != nil {
		return nil, err
	}
	return Get(ctx, at, n) // a server has no lock, so there may be a rival
}

// All returns the fields of every version that has any. It passes over a version whose metadata is damaged.
func All(ctx context.Context, at *copies.Site) (map[repo.Name]Fields, error) {
	notes, err := at.Notes(ctx, layout.MetaDir)
	byVersion := map[repo.Name][]layout.Note{}
	for _, note := range notes {
		n := copies.SubjectOf(note)
		// A revision outranks its parents, so only those with the highest number can be in force.
		if rivals := byVersion[n]; len(rivals) > 0 && rivals[0].Label != note.Label {
			delete(byVersion, n)
		}
		byVersion[n] = append(byVersion[n], note)
	}
	all := map[repo.Name]Fields{}
	for n, notes := range byVersion {
		if newest, err := read(ctx, at, notes); err == nil {
			all[n] = newest[len(newest)-1].Fields
		}
	}
	return all, cmp.Or(err, ctx.Err())
}
