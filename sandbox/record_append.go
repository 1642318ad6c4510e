package sandbox

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/capture"
	"example.org/reprise/sandbox/internal/record/merge"
	"example.org/reprise/sandbox/internal/replay/results"
)

// earlierRuns is the package that a recording is appended to.
type earlierRuns struct {
	name    repo.Name
	pkg     *repo.Package
	trees   merge.Trees
	trusted bool // its external references, if any, are the user's own
	own     bool // the user has recorded them
}

func loadEarlier(ctx context.Context, a *repo.Archive, hold *repo.Hold, name repo.Name) (*earlierRuns, error) {
	v, p, err := hold.Open(ctx, name.String())
	if errors.Is(err, repo.ErrNotFound) {
		return nil, &OptionError{"Append", err}
	}
	if err != nil {
		return nil, err
	}
	e := &earlierRuns{name: v.Name, pkg: p, trusted: !p.HasExternal() || repo.Trusted(v.ID), own: repo.IsOwn(v.ID)}
	e.trees.Inputs, err = a.LoadTree(ctx, &p.Inputs.Root)
	if err != nil {
		return nil, err
	}
	e.trees.Outputs, err = loadOutputs(ctx, a, p)
	if err != nil {
		return nil, err
	}
	e.trees.Absent, err = pathsOf(ctx, a, p, func(r *repo.Run) *repo.Content { return &r.Absent })
	return e, err
}

func loadOutputs(ctx context.Context, a *repo.Archive, p *repo.Package) (*repo.Node, error) {
	if p.Outputs == nil {
		return &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Mode: p.Inputs.Root.Mode, Partial: true}}, nil
	}
	return a.LoadTree(ctx, &p.Outputs.Root)
}

// pathsOf joins one list of paths of every run.
func pathsOf(ctx context.Context, a *repo.Archive, p *repo.Package, list func(*repo.Run) *repo.Content) (all []string, err error) {
	for i := range p.Runs {
		paths, err := a.ReadPaths(ctx, list(&p.Runs[i]))
		if err != nil {
			return nil, err
		}
		all = append(all, paths...)
	}
	return all, nil
}

// add merges a further run into the trees, or says why a replay could not lead to it.
func (e *earlierRuns) add(result *capture.Result, run *repo.Run, caches results.Caches) error {
	const shown = 10
	conflicts, appeared := merge.Append(e.trees, merge.Trees{Inputs: result.Inputs, Outputs: result.Outputs, Absent: result.Absent}, caches.Hold)
	for _, path := range appeared[:min(len(appeared), shown)] {
		run.Caveats = append(run.Caveats, repo.Caveat{Kind: "appended", Path: repo.String(path),
			Detail: "is new since an earlier run listed its folder; on a replay that run sees it too"})
	}
	conflicts = append(conflicts, e.movedGaps(result.Staged)...)
	if len(conflicts) == 0 {
		return nil
	}
	var list strings.Builder
	for _, c := range conflicts[:min(len(conflicts), shown)] {
		fmt.Fprintf(&list, "\n  %s %s", c.Path, c.Problem)
	}
	if len(conflicts) > shown {
		fmt.Fprintf(&list, "\n  and %d more", len(conflicts)-shown)
	}
	return fmt.Errorf("%w with %s:%s\nThe package is unchanged", ErrConflict, e.name, &list)
}

// movedGaps returns the trimmed files that a replay would have to copy whole, since the further run moves them.
func (e *earlierRuns) movedGaps(staged []string) (conflicts []merge.Conflict) {
	e.trees.Inputs.Walk("/", func(path string, n *repo.Node) {
		if n.Trimmed != nil && isWithinAny(path, staged) {
			conflicts = append(conflicts, merge.Conflict{Path: path, Problem: "is trimmed, so a replay cannot move it or its folder"})
		}
	})
	return conflicts
}
