package sandbox

import (
	"context"
	"errors"
	"os"
	"path"
	"slices"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/results"
)

// stage makes the upper layer, with what an overlay could not move or change
// as the recorded run did.
func (r *rerun) stage(ctx context.Context) error {
	if err := os.Mkdir(string(r.upper), 0o700); errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	paths, err := pathsOf(ctx, r.archive, r.pkg, func(run *repo.Run) *repo.Content { return &run.Staged })
	if err != nil || len(paths) == 0 && r.Engine != EngineTree {
		return err
	}
	overwritten, err := pathsOf(ctx, r.archive, r.pkg, func(run *repo.Run) *repo.Content { return &run.Overwritten })
	if r.Engine == EngineTree {
		paths = append(paths, overwritten...) // in its copy they are closed to all
	}
	// What the user has put in place of a path must not be covered by the recorded one.
	paths = slices.DeleteFunc(paths, func(p string) bool {
		if !path.IsAbs(p) || p != path.Clean(p) || p == "/" {
			return true
		}
		_, ruled := r.Map.Resolve(p)
		return ruled || r.Map.Below(p)
	})
	if err != nil || len(paths) == 0 {
		return err
	}
	a, done, err := r.archive.ViewFor(ctx, r.version, r.pkg, r.AllowExternal)
	if err != nil {
		return err
	}
	defer done()
	_, err = a.Extract(ctx, &r.pkg.Inputs.Root, string(r.upper), r.staging(paths, overwritten))
	return err
}

func (r *rerun) staging(paths, overwritten []string) repo.ExtractOptions {
	staged, above := map[string]bool{}, map[string]bool{}
	for _, p := range paths {
		for staged[p] = true; p != "/"; p = path.Dir(p) {
			above[p] = true
		}
	}
	slices.Sort(overwritten)
	return repo.ExtractOptions{
		ForRun: true,
		Only: func(p string) bool {
			if staged[path.Dir(p)] {
				staged[p] = true
			}
			return staged[p] || above[p]
		},
		StubMode: func(p string, e *repo.Entry) repo.Mode {
			switch _, found := slices.BinarySearch(overwritten, p); {
			case !found:
				return 0
			case len(r.Command) > 0 || len(r.Env) > 0 || r.Map != nil:
				return e.RunMode() & 0o222 // a changed run might read the hole first
			default:
				return e.RunMode()
			}
		},
		// Only a directory that hides the lower one can be renamed.
		DirXattr: func(p string) (string, string) {
			if staged[p] {
				return results.OpaqueXattr, "y"
			}
			return "", ""
		},
	}
}
