package main

import (
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"example.org/reprise/archive"
	"example.org/reprise/sandbox"
)

// recorded is the result of record.
type recorded struct {
	Name     string           `json:"name"`
	ID       string           `json:"id"`
	Exit     archive.Exit     `json:"exit"`
	Inputs   sandbox.Count    `json:"inputs"`
	Outputs  sandbox.Count    `json:"outputs"`
	External sandbox.Count    `json:"external"`
	NewBytes int64            `json:"new_bytes"`
	Requests int64            `json:"requests"`
	Withheld []string         `json:"withheld"`
	Caveats  []sandbox.Caveat `json:"caveats"`
	Peers    []sandbox.Peer   `json:"peers"`
	Check    *sandbox.Result  `json:"check,omitempty"` // with --verify
}

func recordedOf(rec *sandbox.Recording, check *sandbox.Result) recorded {
	s := rec.Summary
	return recorded{Name: rec.Name, ID: rec.ID, Exit: rec.Exit, Inputs: s.Inputs, Outputs: s.Outputs, External: s.External,
		NewBytes: rec.NewBytes, Requests: rec.Requests, Check: check,
		Withheld: append([]string{}, s.Withheld...), Caveats: append([]sandbox.Caveat{}, s.Caveats...), Peers: append([]sandbox.Peer{}, s.Peers...)}
}

// withStdoutOnStderr passes what is written to descriptor 1 on to standard error while fn runs.
// It goes through a pipe: given standard error itself, a recording would take the two streams for one.
func withStdoutOnStderr(fn func() error) error {
	stdout, err := unix.FcntlInt(1, unix.F_DUPFD_CLOEXEC, 3)
	if err != nil {
		return fmt.Errorf("standard output: %w", err)
	}
	defer unix.Close(stdout)
	var ends [2]int // not os.Pipe, whose ends do not block
	if err := unix.Pipe2(ends[:], unix.O_CLOEXEC); err != nil {
		return err
	}
	from := os.NewFile(uintptr(ends[0]), "standard output")
	defer from.Close()
	if err := errors.Join(unix.Dup3(ends[1], 1, 0), unix.Close(ends[1])); err != nil {
		return err
	}
	passed := make(chan struct{})
	go func() {
		defer close(passed)
		_, _ = io.Copy(os.Stderr, from)
		_, _ = io.Copy(io.Discard, from) // a full standard error must not stop the program
	}()
	failure := fn()
	if err := unix.Dup3(stdout, 1, 0); err != nil {
		return errors.Join(failure, err)
	}
	<-passed
	return failure
}
