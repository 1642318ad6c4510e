// Package redirect is the engine that needs no namespaces, no FUSE and no root.
// A supervisor answers the program's file calls from the package, and seccomp and
// Landlock see to it that the program can make no others.
//
//	supervisor  the filter, the tracer, and an answer for each system call
//	vfs         the file system that the program sees, with procfs
//	vnet        its sockets
//	filecache   real copies of the package's files
//	loader      starts a program that the kernel may not open
//	confine     the first process, which gives up its rights
package redirect

import (
	"context"
	"errors"
	"path/filepath"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/redirect/confine"
	"example.org/reprise/sandbox/internal/replay/results"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// Engine implements [engine.Engine].
type Engine struct{}

// ErrUnconfined means that a stranger's package would run with only the supervisor between it and the host.
var ErrUnconfined = errors.New("this kernel has no Landlock to confine the run, and the package was not recorded by this user on this machine")

// Name implements [engine.Engine].
func (Engine) Name() string { return "redirect" }

// Caveat implements [engine.Engine].
func (Engine) Caveat() string { return "" }

// IsExactFor implements [engine.Engine].
func (Engine) IsExactFor(context.Context, *engine.Job) bool { return true }

// HasUsers implements [engine.Engine].
func (Engine) HasUsers() bool { return true }

// Open implements [engine.Engine].
func (Engine) Open(ctx context.Context, job *engine.Job) (engine.Session, error) {
	if err := job.NeedWholeFiles(ctx, true); err != nil {
		return nil, err
	}
	if confine.HostLandlock() == 0 && !job.AllowUnconfined && !repo.IsOwn(job.Version.ID) {
		return nil, ErrUnconfined
	}
	dir, err := scratch.New()
	if err != nil {
		return nil, engine.Unavailable(err)
	}
	return &session{job: job, scratch: dir, upper: results.Upper(filepath.Join(dir.Path, "upper"))}, nil
}

// TryLandlock returns an error if the kernel has none. Otherwise it says what that version cannot do, if anything.
func TryLandlock() (limit string, err error) {
	switch l := confine.HostLandlock(); {
	case l == 0:
		return "", errors.New("this kernel has none, or it is switched off")
	case !l.ScopesSignals():
		return "before Linux 6.12 only the supervisor keeps a run's signals from the host's processes", nil
	}
	return "", nil
}
