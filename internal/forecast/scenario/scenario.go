// Package scenario reads what a forecast assumes, from a folder of INI files. docs/forecast.md describes them.
package scenario

import (
	"fmt"

	"example.org/reprise/internal/forecast/formula"
)

// Limits.
const (
	maxFile     = 16 << 20
	maxYears    = 1000
	maxFamilies = 1000
	maxVersions = 10_000 // of a family
	maxRepeats  = 100_000
)

// Place is a line of a file.
type Place struct {
	File string
	Line int
}

func (p Place) String() string { return fmt.Sprintf("%s:%d", p.File, p.Line) }

// Errorf returns an error that starts with the place.
func (p Place) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", p, fmt.Errorf(format, args...))
}

// Number is a formula, and where it stands.
type Number struct {
	Place
	Of formula.Number
}

// Scenario is an archive, and a policy for it.
type Scenario struct {
	Name       string
	Start, End formula.Date // the end is not part of it
	OutputDir  string
	Seed       uint64

	SizeUnit     float64 // in bytes; 0 if sizes are mere numbers
	DurationUnit float64 // in seconds, likewise
	Upkeep       Upkeep

	Families []*Family // by name
	Ingests  []*Ingest
	Tools    []*Tool
}

// Policy is how an archive is kept safe.
type Policy struct {
	Copies    float64 `json:"copies"`
	CycleDays float64 `json:"cycle_days"` // between two checks of a file
}

// Upkeep is what keeping costs. A zero in its policy is for the archive to fill in.
type Upkeep struct {
	Policy
	StoragePrice, ReadingPrice, ProcessingPrice Number
}

// Family is a format.
type Family struct {
	Index     int
	Name      string
	Versions  []*Version // by expiry, and then by creation
	Deletions []*Deletion
}

// Version is a format as it was for some years.
type Version struct {
	Family           *Family
	Name             string
	Created, Expired formula.Date
	Rules            []*Rule // those that keep the original come first
}

// Step is a way to choose among versions.
type Step int

// The steps.
const (
	Named   Step = iota
	Minimal      // the next to expire
	Maximal      // the last to expire
	All
)

// Choice is some versions of a family.
type Choice struct {
	Place
	Family  *Family
	Step    Step
	Version *Version // if it is named
}

// Ingest is files that arrive, once or again and again.
type Ingest struct {
	Choice
	Quantity, Size Number
	First          formula.Date
	Repeats
}

// Repeats says how often something happens.
type Repeats struct {
	Count    int
	Interval float64 // in years
}

// Rule migrates a file once its term has come.
type Rule struct {
	Name         string
	Term         Number
	Condition    formula.Condition
	KeepOriginal bool
	Destinations []*Destination
}

// Destination is a file that a rule makes.
type Destination struct {
	Choice
	Condition formula.Condition
	FromRoot  bool
	Tool      *Tool
}

// Tool converts a file.
type Tool struct {
	Index          int
	Name           string
	Size, Duration Number
}

// Deletion removes files that have been migrated.
type Deletion struct {
	Interval     int // of generations
	Condition    formula.Condition
	KeepOriginal bool
}
