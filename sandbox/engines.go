package sandbox

import (
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/overlay"
	"example.org/reprise/sandbox/internal/replay/redirect"
)

// Engine is how a re-run gets at the package's files.
type Engine string

// The engines.
const (
	// EngineAuto is the fastest of the others that works on this host and is exact for the package.
	EngineAuto Engine = ""
	// EngineFUSE starts at once, reads only what is used, and is exact.
	EngineFUSE Engine = "fuse"
	// EngineTree runs on a cached, extracted copy. It does not keep the order of listings.
	EngineTree Engine = "tree"
	// EngineRedirect answers the program's file calls from a supervisor. It needs no namespaces, and is exact.
	EngineRedirect Engine = "redirect"
)

// engines are in the order in which they are tried, but that one which is not exact for a package comes last.
var engines = []engine.Engine{overlay.FUSE{}, overlay.Tree{}, redirect.Engine{}}

// ErrTreeRule means that a map has a rule that [EngineTree] cannot follow.
var ErrTreeRule = overlay.ErrRule

// ErrUnconfined means that only [EngineRedirect] works here, that the kernel cannot
// confine it, and that the package is a stranger's. See [RunOptions].AllowUnconfined.
var ErrUnconfined = redirect.ErrUnconfined

// StartError means that the sandbox stood, but its program could not be started.
type StartError = engine.StartError

// Check returns an error, which names the engines, if e is none of them.
func (e Engine) Check() error {
	_, err := e.candidates()
	return err
}

func (e Engine) candidates() ([]engine.Engine, error) {
	if e == EngineAuto {
		return engines, nil
	}
	var names []string
	for _, known := range engines {
		if known.Name() == string(e) {
			return []engine.Engine{known}, nil
		}
		names = append(names, known.Name())
	}
	last := len(names) - 1
	return nil, fmt.Errorf("the engine is %s or %s, not %q", strings.Join(names[:last], ", "), names[last], e)
}

// NoEngineError means that this host allows none of the engines that were tried.
type NoEngineError struct {
	names  []string
	causes []error
}

// add keeps the engines in their usual order, whichever was tried first.
func (e *NoEngineError) add(tried engine.Engine, cause error) {
	place := 0
	for _, earlier := range engines[:slices.Index(engines, tried)] {
		if slices.Contains(e.names, earlier.Name()) {
			place++
		}
	}
	e.names, e.causes = slices.Insert(e.names, place, tried.Name()), slices.Insert(e.causes, place, cause)
}

func (e *NoEngineError) Error() string {
	if len(e.causes) == 1 {
		return e.causes[0].Error()
	}
	text := "no engine can run it here"
	for i, name := range e.names {
		text += fmt.Sprintf("\n  %s: %v", name, e.causes[i])
	}
	return text
}

// Unwrap returns why the last engine, which needs least, failed.
func (e *NoEngineError) Unwrap() error { return e.causes[len(e.causes)-1] }
