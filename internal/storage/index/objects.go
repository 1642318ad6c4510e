package index

import (
	"fmt"
	"slices"
	"time"

	"example.org/reprise/internal/storage/layout"
)

// State is what the last check of an object found.
type State uint8

// The states of an object.
const (
	OK State = iota
	Corrupt
	Missing
	Unreachable
	Cold // it is there, but in storage from which it must be restored before it can be read
)

var stateNames = [...]string{"ok", "corrupt", "missing", "unreachable", "cold"}

func (s State) String() string { return stateNames[s] }

// MarshalText implements encoding.TextMarshaler.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *State) UnmarshalText(text []byte) error {
	i := slices.Index(stateNames[:], string(text))
	if i < 0 {
		return fmt.Errorf("%.80q is not a state", text)
	}
	*s = State(i)
	return nil
}

// Place says whose copy a row is about.
type Place [8]byte

// Here is the archive itself.
var Here Place

// PlaceOf returns the place of a replica or an external file.
func PlaceOf(url string) Place {
	sum := layout.Sum([]byte(url))
	return Place(sum[:len(Place{})])
}

// Object is what the index knows of one copy of an object.
type Object struct {
	Place   Place
	Hash    layout.Hash
	Size    int64     // as stored
	Checked time.Time // to the second; zero if never
	State   State
	NoCopy  bool // it is damaged, and every other site was asked for it in vain
}

// Trouble reports whether o needs a person or another look.
func (o Object) Trouble() bool { return o.State != OK && o.State != Cold }

// Damaged reports whether the state is corrupt or missing, as opposed to unknown.
func (s State) Damaged() bool { return s == Corrupt || s == Missing }
