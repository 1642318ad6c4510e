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
)

// Entry is one leaf of a log.
type Entry struct {
	Verb Verb
	repo.Version
	At time.Time
}

func (e Entry) String() string {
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
