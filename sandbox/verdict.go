package sandbox

import (
	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
)

// Match says how an output compares with the recorded one.
type Match = compare.Verdict

// The three answers. A check accepts the first two, and an exact one only the first.
const (
	Identical  = compare.Identical
	Equivalent = compare.Equivalent
	Different  = compare.Different
)

// Comparison is the answer for one output.
type Comparison struct {
	Subject Bytes `json:"subject"` // as in a Difference
	Match   Match `json:"match"`
	// SetAside names all that differs in an equivalent output, as in "the creation date".
	SetAside []string `json:"set_aside,omitempty"`
}

// Difference is one way in which a re-run did not reproduce the recording.
type Difference struct {
	// Subject is "exit status", "standard output", "standard error" or a path.
	Subject Bytes  `json:"subject"`
	Problem string `json:"problem"`
	Diff    string `json:"diff,omitempty"` // the start of one, for text
	// Largest is the largest relative difference, if only numbers differ.
	Largest float64 `json:"largest,omitempty"`
}

// Bytes is a string that need not be UTF-8. If it is not, its JSON is {"base64": "…"}.
type Bytes = repo.String
