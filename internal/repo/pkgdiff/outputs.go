package pkgdiff

import (
	"context"
	"fmt"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
)

// Weight is what a check would say of two versions of an output.
type Weight struct {
	Match    compare.Verdict `json:"match,omitempty"`
	SetAside []string        `json:"set_aside,omitempty"`
	Problem  string          `json:"problem,omitempty"`
	Largest  float64         `json:"largest,omitempty"` // the largest relative difference, if only numbers differ
}

// scale weighs outputs under the tolerance of the newer package.
type scale struct {
	archive *repo.Archive
	options compare.Options
}

func newScale(ctx context.Context, a *repo.Archive, p *repo.Package) (scale, error) {
	settings, err := a.Settings(ctx, p)
	if err == nil {
		err = compare.CheckTolerance(settings.Tolerance)
	}
	return scale{a, compare.Options{Tolerance: settings.Tolerance}}, err
}

// weigh says nothing of content that the archive does not hold.
func (s scale) weigh(ctx context.Context, name string, old, updated *repo.Content) (Weight, error) {
	switch {
	case !old.Known() || !updated.Known() || old.External() || updated.External():
		return Weight{}, nil
	case old.SHA256 == updated.SHA256:
		return Weight{Match: compare.Identical}, nil
	}
	was, err := treefs.NewReader(ctx, s.archive, old)
	if err != nil {
		return Weight{}, err
	}
	is, err := treefs.NewReader(ctx, s.archive, updated)
	if err != nil {
		return Weight{}, err
	}
	found, err := compare.Files(ctx, name, was, is, s.options)
	if err != nil {
		return Weight{}, fmt.Errorf("%s: %w", name, err)
	}
	return Weight{found.Verdict, found.SetAside, found.Problem, found.Largest}, nil
}

// weighStream weighs the stream of run i that a fact is about, if it is about one that the runs wrote.
func (s scale) weighStream(ctx context.Context, fact string, old, updated *repo.Package, i int) (Weight, error) {
	for fd := 1; fd <= 2 && i < min(len(old.Runs), len(updated.Runs)); fd++ {
		if a, b := old.Runs[i].Stream(fd), updated.Runs[i].Stream(fd); a != nil && b != nil && a.Name() == fact {
			return s.weigh(ctx, fact, &a.Content, &b.Content)
		}
	}
	return Weight{}, nil
}
