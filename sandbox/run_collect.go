package sandbox

import (
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/results"
)

// collect finds what the runs wrote, compares it and delivers it.
func (r *rerun) collect(ctx context.Context) error {
	r.result.Unrecorded = r.web.unrecorded
	if r.Check && !r.Network {
		for _, request := range r.result.Unrecorded {
			r.differs(request, "was never recorded")
		}
	}
	isCache := r.cacheTest()
	written, err := r.session.Outputs(isCache)
	if err != nil {
		return err
	}
	changes, err := r.changes(ctx, written, r.upper.Hash, isCache)
	if err == nil && r.Check {
		err = r.conclude(ctx, changes, isCache)
	}
	if err != nil || r.DiscardOutputs {
		return err
	}
	dir := r.OutputDir
	if dir == "" {
		dir = r.version.Name.Name + ".out"
	}
	d, err := r.upper.Deliver(ctx, changes, string(r.commands[0].Dir), dir, r.OutputDir == "")
	if err != nil {
		return err
	}
	for _, name := range d.Renamed {
		r.Notify(fmt.Sprintf("an output's name was taken in %s, so it is called %s", d.Dir, name))
	}
	r.result.OutputDir, r.result.Outputs = d.Dir, d.Files
	return nil
}

// cacheTest returns a test for the paths at which the commands write no results.
func (r *rerun) cacheTest() func(path string) bool {
	var caches []results.Caches
	for _, run := range r.commands {
		c := results.NewCaches(string(run.Dir), slices.Concat(run.Env, r.Env))
		if len(caches) == 0 || !c.Equal(caches[len(caches)-1]) { // as among a job's ranks
			caches = append(caches, c)
		}
	}
	return func(path string) bool {
		return r.rank.isPlumbing(path) || slices.ContainsFunc(caches, func(c results.Caches) bool { return c.Hold(path) })
	}
}

// changes flattens a tree of outputs, without what the engine itself has made.
func (r *rerun) changes(ctx context.Context, outputs *repo.Node, hash results.Hasher, isCache func(string) bool) ([]repo.Change, error) {
	changes, err := results.Changes(ctx, r.archive, &r.pkg.Inputs.Root, outputs, hash)
	return slices.DeleteFunc(changes, func(c repo.Change) bool {
		return engine.Makes(c.Path) || isCache(c.Path) || r.rank.isMountPoint(c.Path) || slices.ContainsFunc(r.session.Granted(), func(granted string) bool { return hostfs.Within(granted, c.Path) })
	}), err
}
