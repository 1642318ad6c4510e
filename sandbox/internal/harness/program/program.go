// Package program describes the program of a re-run, and takes the last steps
// before it starts. Every engine does those from within its sandbox.
//
// A sandbox's first process imports it before the rest of the binary is
// initialised, so it must not import the archive.
package program

import (
	"time"

	"example.org/reprise/sandbox/internal/harness/inherit"
	"example.org/reprise/sandbox/internal/harness/pin"
)

// Spec says what to run and what it inherits.
type Spec struct {
	Path    string // looked for on PATH if it has no slash
	Argv    []string
	Env     []string
	Dir     string
	Umask   int
	Limits  inherit.Limits
	Signals inherit.Signals
	CPUs    []int // the processors that it may use; nil for all
	Files   []File

	UID, GID uint32
	Groups   []uint32 // the supplementary ones
	Hostname string
	Pin      *pin.Config // nil unless chance and time are to be the recorded ones

	// Linger is how long the processes that it leaves behind may stay idle.
	Linger time.Duration
}

// File is a descriptor of the program. It is the first of these that is set.
type File struct {
	FD int

	Passed   int  // one of the files that the engine was given, counted from 1
	Terminal bool // and it is to be the controlling terminal

	Path   string // opened within the sandbox
	Flags  int
	Offset int64

	SameAs int
}

// LastPassed returns the highest Passed among the files.
func (s *Spec) LastPassed() (last int) {
	for _, f := range s.Files {
		last = max(last, f.Passed)
	}
	return last
}
