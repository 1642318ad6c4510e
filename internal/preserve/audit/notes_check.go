package audit

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// noteFault is a note that is not as the logs say.
type noteFault struct {
	at   *Witness
	note layout.Note
	kind Kind
}

func (f noteFault) finding() Finding {
	name := copies.SubjectOf(f.note)
	detail, next := "it was logged, and is gone", choices(name)
	switch f.kind {
	case Unsigned:
		detail = "nobody has signed it, and it stands beside others that are signed"
	case Swapped:
		detail = "it is not what was logged"
	}
	what := "metadata"
	if f.note.Dir == layout.RechecksDir {
		what = "verdict"
	}
	return Finding{Kind: f.kind, Site: f.at.Name, Name: name, File: f.note.Path(), Detail: fmt.Sprintf("the %s %s: %s", what, f.note.Path(), detail), Next: next}
}

// CheckNotes holds the metadata and verdicts at every site to the logs. Unless thorough, it goes by their names alone.
func (e *Evidence) CheckNotes(ctx context.Context, thorough bool) ([]Finding, error) {
	faults, err := e.noteFaults(ctx, thorough)
	if len(faults) > 0 && err == nil {
		// A writer may have been between a note and its entry.
		if unlock, err := lockLogs(e.Here.Site); err == nil {
			defer unlock()
		}
		if err := e.hearAgain(ctx); err != nil {
			return nil, err
		}
		faults, err = e.noteFaults(ctx, thorough)
	}
	findings := make([]Finding, len(faults))
	for i, f := range faults {
		findings[i] = f.finding()
	}
	return findings, err
}

func (e *Evidence) noteFaults(ctx context.Context, thorough bool) (faults []noteFault, err error) {
	for _, w := range e.Sites() {
		claims := e.notes
		if w != e.Here {
			claims = noteClaimsOf(sound(w.logs), e.ownKey) // they tell what it has been sent
		}
		if len(claims) == 0 {
			continue
		}
		notes, err := w.Notes(ctx, layout.NoteDirs...)
		if err != nil {
			return nil, err
		}
		present := map[layout.Note]bool{}
		for _, n := range notes {
			present[n] = true
		}
		for _, n := range claims.sorted() {
			switch {
			case !w.Names[copies.SubjectOf(n)].Live() || e.Withdrawn(n):
			case !present[n]:
				faults = append(faults, noteFault{w, n, Dropped})
			case thorough:
				data, err := w.ReadNote(ctx, n)
				if err != nil && !errors.Is(err, copies.ErrBadNote) {
					return nil, err
				}
				if layout.Sum(data) != claims[n].content {
					faults = append(faults, noteFault{w, n, Swapped})
				}
			}
		}
		if w == e.Here {
			_, unsigned := e.unloggedNotes(notes)
			for _, n := range unsigned {
				faults = append(faults, noteFault{w, n, Unsigned})
			}
		}
	}
	return faults, nil
}

func (e *Evidence) noteFaultsOf(ctx context.Context, name repo.Name) ([]noteFault, error) {
	faults, err := e.noteFaults(ctx, true)
	return slices.DeleteFunc(faults, func(f noteFault) bool { return copies.SubjectOf(f.note) != name }), err
}

// acceptNotes signs the notes of a version as they stand. One that is not what its name promises is set aside.
func (e *Evidence) acceptNotes(ctx context.Context, name repo.Name) error {
	faults, err := e.noteFaultsOf(ctx, name)
	var entries []Entry
	for _, f := range faults {
		if f.at != e.Here {
			continue
		}
		sound := e.entriesFor(ctx, []layout.Note{f.note})
		if len(sound) == 0 {
			err = errors.Join(err, e.Here.SetAside(ctx, f.note.Path()))
			sound = []Entry{noteEntry(Unnote, f.note, e.notes[f.note].content)}
		}
		entries = append(entries, sound...)
	}
	return errors.Join(err, enter(ctx, e.Here.Site, ofNotes, entries))
}

// restoreNotes makes the notes of a version what was logged, at every site.
func (e *Evidence) restoreNotes(ctx context.Context, name repo.Name) error {
	faults, err := e.noteFaultsOf(ctx, name)
	var sources copies.Sites
	for _, w := range e.Sites() {
		sources = append(sources, w.Site)
	}
	for _, f := range faults {
		if f.kind == Unsigned {
			// The entry keeps a replica's copy from coming back.
			err = errors.Join(err, enter(ctx, e.Here.Site, ofNotes, []Entry{noteEntry(Unnote, f.note, layout.Hash{})}), e.Here.SetAside(ctx, f.note.Path()))
			continue
		}
		data, _ := sources.Note(ctx, f.note)
		if layout.Sum(data) != e.allNotes[f.note].content {
			err = errors.Join(err, fmt.Errorf("no site has a good copy of %s; `reprise audit accept %s` goes on without it", f.note.Path(), name))
			continue
		}
		err = errors.Join(err, f.at.Write(func(w *copies.Writer) error { return w.PutNote(ctx, &f.note, data) }))
	}
	return err
}
