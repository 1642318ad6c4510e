// Package engine is the contract between a re-run and whatever gives its program
// a root file system and confines it. docs/running.md compares the engines, and
// docs/security.md lists what each has to promise.
package engine

import (
	"context"
	"errors"
	"net"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/foreign"
	"example.org/reprise/sandbox/internal/replay/results"
)

// Engine is one way to run a package.
type Engine interface {
	Name() string
	// Try sets a sandbox up on an empty tree, to see whether this host allows it.
	Try() error
	// Open makes the root file system of a job. The caller closes it.
	Open(ctx context.Context, job *Job) (Session, error)
	// HasUsers reports whether files can have other owners than the program, and root its rights.
	HasUsers() bool
	// IsExactFor reports whether the job is beyond the reach of the Caveat.
	IsExactFor(ctx context.Context, job *Job) bool
	// Caveat says in which ways the engine is less exact than the others, if any.
	Caveat() string
}

// Session is one root file system, on which a job's commands run in turn.
type Session interface {
	// Run returns when the last of the command's processes has ended. That the
	// program fails is no error.
	Run(ctx context.Context, c *Command) (unix.WaitStatus, error)
	// Created reports whether a command has written to path.
	Created(path string) bool
	// Outputs describes what the commands have changed, without the paths for
	// which skip is true. The files are then in Upper.
	Outputs(skip func(path string) bool) (*repo.Node, error)
	Upper() results.Upper
	// Granted returns the paths that lay over the package. What is written there is no output.
	Granted() []string
	// Keep makes Upper outlast Close.
	Keep()
	Close()
}

// Command is one program to run.
type Command struct {
	program.Spec
	Passed []*os.File // what Spec.Files refers to; they stay the caller's
	// Signals are for the program. SIGSTOP and SIGCONT are for all its processes.
	Signals <-chan unix.Signal

	// WillRead lists the files that the program is expected to read, in order.
	WillRead repo.Content
	// NeedsTmp gives the program a /tmp though the package has none.
	NeedsTmp bool
	// Overlaid are files of this process that the program sees, read-only.
	Overlaid []HostFile
	// Devices are those of the host that the program may open and control.
	Devices []HostFile
	// Emulator says which programs run through QEMU, whose files are among Overlaid.
	Emulator foreign.Emulator
	// Guests, if any, run side by side in place of the program, and can write to the Shared folders.
	// Only the engines that stand on namespaces take them.
	Guests []program.Guest
	Shared []HostFile

	// ProxyPort, if not 0, is where on the program's own loopback ServeProxy is to answer.
	ProxyPort  int
	ServeProxy func(net.Listener)
}

// HostFile puts the file Host at Path.
type HostFile struct{ Path, Host string }

// ErrUnavailable means that an engine cannot run this job on this host, and that
// no program was started. So another engine may be tried.
var ErrUnavailable = errors.New("the engine cannot work here")

type unavailable struct{ error }

func (e unavailable) Unwrap() []error { return []error{e.error, ErrUnavailable} }

// Unavailable marks err as [ErrUnavailable], and keeps its words.
func Unavailable(err error) error { return unavailable{err} }

// StartError means that the sandbox stood, but its program could not be started.
type StartError struct{ Cause string }

func (e *StartError) Error() string { return "cannot start the program: " + e.Cause }

// NotFound reports whether the program is nowhere on PATH.
func (e *StartError) NotFound() bool { return strings.HasSuffix(e.Cause, program.NotFound) }

// Makes reports whether every engine has the folder at path, whatever the package holds.
func Makes(path string) bool {
	return slices.Contains([]string{"/proc", "/sys", "/dev", "/dev/shm", "/tmp"}, path)
}
