package overlay

import (
	"context"
	"fmt"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/engine"
)

// FUSE is the engine that serves the package as a mount. It starts at once,
// reads only what is used, and is exact. A package that is run often gets a cached front.
type FUSE struct{}

// Name implements [engine.Engine].
func (FUSE) Name() string { return "fuse" }

// Caveat implements [engine.Engine].
func (FUSE) Caveat() string { return "" }

// IsExactFor implements [engine.Engine].
func (FUSE) IsExactFor(context.Context, *engine.Job) bool { return true }

// HasUsers implements [engine.Engine].
func (FUSE) HasUsers() bool { return false }

// Try implements [engine.Engine].
func (FUSE) Try() error { return try(true) }

// Open implements [engine.Engine].
func (FUSE) Open(_ context.Context, job *engine.Job) (engine.Session, error) {
	if err := unix.Access("/dev/fuse", unix.R_OK|unix.W_OK); err != nil {
		return nil, engine.Unavailable(fmt.Errorf("FUSE is not available: /dev/fuse: %w", err))
	}
	return open(job, speedUp)
}

func speedUp(ctx context.Context, job *engine.Job, c *engine.Command, l *lowerLayer) error {
	useFront(job, c, l)
	paths, _ := job.Archive.ReadPaths(ctx, &c.WillRead) // the run is only slower without
	l.prefetch = job.WorthPrefetching(ctx, paths)
	return nil
}
