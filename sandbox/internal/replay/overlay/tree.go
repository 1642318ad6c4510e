package overlay

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/jail"
	"example.org/reprise/sandbox/internal/replay/treecache"
)

// Tree is the engine that runs on a cached, extracted copy of the package.
type Tree struct{}

// ErrRule means that a map has a rule that an extracted copy cannot follow.
var ErrRule = errors.New("the tree engine takes only package and host rules")

// Name implements [engine.Engine].
func (Tree) Name() string { return "tree" }

// Caveat implements [engine.Engine].
func (Tree) Caveat() string {
	return "the tree engine cannot tell which files were missed, and does not keep the order of listings; --engine fuse does both"
}

// IsExactFor implements [engine.Engine]. A copy is exact if the recorded runs met
// no metadata-only file, and listed no folder whose order could matter.
func (Tree) IsExactFor(ctx context.Context, job *engine.Job) bool {
	inputs := &job.Package.Inputs
	if inputs.Totals.MetadataOnly.Files > 0 {
		return false
	}
	return job.Archive.Walk(ctx, &inputs.Root, func(_ string, e *repo.Entry) error {
		if e.Type != repo.TypeDir || e.Partial {
			return nil
		}
		entries, err := job.Archive.ReadDir(ctx, e)
		if len(entries) > 1 {
			return errListed
		}
		return err
	}) == nil
}

var errListed = errors.New("a run listed this folder")

// HasUsers implements [engine.Engine].
func (Tree) HasUsers() bool { return false }

// Try implements [engine.Engine].
func (Tree) Try() error { return try(false) }

// Open implements [engine.Engine].
func (Tree) Open(ctx context.Context, job *engine.Job) (engine.Session, error) {
	if err := job.NeedWholeFiles(ctx, false); err != nil {
		return nil, err
	}
	return open(job, extract)
}

// extract gets the copies: of the package, and of those that rules name.
func extract(ctx context.Context, job *engine.Job, _ *engine.Command, l *lowerLayer) error {
	for _, rule := range l.tree.Rules() {
		switch {
		case rule.Kind == mountmap.Host && rule.Path != "/":
			continue
		case rule.Kind != mountmap.Package:
			return engine.Unavailable(fmt.Errorf("%s: this is a %s rule, and %w", rule.Pos, rule.Kind, ErrRule))
		}
		dir, err := l.copyOf(ctx, job, &rule)
		switch {
		case errors.Is(err, fs.ErrPermission), errors.Is(err, unix.EROFS): // of the cache
			return engine.Unavailable(err)
		case err != nil:
			return err
		case rule.Path == "/":
			l.dir = dir
		default:
			l.binds = append(l.binds, jail.Bind{Path: rule.Path, Host: dir})
		}
	}
	return nil
}

// copyOf returns the folder that holds what a package rule names.
func (l *lowerLayer) copyOf(ctx context.Context, job *engine.Job, rule *mountmap.Rule) (string, error) {
	v, p, err := job.Hold.Open(ctx, rule.Package)
	if err != nil {
		return "", err
	}
	_, subpath, err := job.Archive.Resolve(ctx, &p.Inputs.Root, rule.Subpath, true)
	if err != nil {
		return "", err
	}
	a, done, err := job.Archive.ViewFor(ctx, v, p, job.AllowExternal)
	if err != nil {
		return "", err
	}
	defer done()
	c, err := treecache.Open(ctx, a, v.ID, &p.Inputs)
	if err != nil {
		return "", fmt.Errorf("extract %s: %w", v.Name, err)
	}
	l.copies = append(l.copies, c)
	return c.Root + subpath, nil
}
