package audit

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Verb says what happened to a version.
type Verb string

// The verbs.
const (
	Add    Verb = "add"
	Remove Verb = "remove"
	Accept Verb = "accept" // it stands, whatever was logged under its number before

	Note   Verb = "note"   // a revision of its metadata, or a verdict, was written
	Unnote Verb = "unnote" // the archive goes on without that
)

// Entry is one leaf of a log.
type Entry struct {
	Verb         Verb
	repo.Version // of a note, the name of its version and the hash of its bytes
	At           time.Time

	note layout.Note
}

func (e Entry) String() string {
	if e.Verb == Note || e.Verb == Unnote {
		return fmt.Sprintf("%s %s %s %s", e.Verb, e.note.Path(), e.ID, e.At.UTC().Format(time.RFC3339Nano))
	}
	return fmt.Sprintf("%s %s %s %s %s", e.Verb, e.Name, e.ID, e.Created.UTC().Format(time.RFC3339), e.At.UTC().Format(time.RFC3339Nano))
}

func parseEntry(line string) (Entry, error) {
	words := strings.Split(line, " ")
	if len(words) != 5 || !slices.Contains([]Verb{Add, Remove, Accept}, Verb(words[0])) {
		return Entry{}, fmt.Errorf("%.200q is not an entry", line)
	}
	e := Entry{Verb: Verb(words[0])}
	var errs [4]error
	e.Name, errs[0] = repo.ParseName(words[1])
	e.ID, errs[1] = layout.ParseHash(words[2])
	e.Created, errs[2] = time.Parse(time.RFC3339, words[3])
	e.At, errs[3] = time.Parse(time.RFC3339, words[4])
	if errors.Join(errs[:]...) != nil || e.Name.Collection == "" || e.Name.Number == 0 {
		return Entry{}, fmt.Errorf("%.200q is not an entry", line)
	}
	return e, nil
}

func parseNoteEntry(line string) (Entry, error) {
	if words := strings.Split(line, " "); len(words) == 4 && (Verb(words[0]) == Note || Verb(words[0]) == Unnote) {
		n, isNote := layout.ParseNotePath(words[1])
		content, hashErr := layout.ParseHash(words[2])
		e := noteEntry(Verb(words[0]), n, content)
		at, timeErr := time.Parse(time.RFC3339, words[3])
		if isNote && hashErr == nil && timeErr == nil {
			e.At = at
			return e, nil
		}
	}
	return Entry{}, fmt.Errorf("%.200q is not an entry", line)
}
