package overlay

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
func (s *session) stage(ctx context.Context, onCopy bool) error {
	if err := os.Mkdir(string(s.upper), 0o700); errors.Is(err, os.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	paths, err := s.job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Staged })
	if err != nil || len(paths) == 0 && !onCopy {
		return err
	}
	overwritten, err := s.job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Overwritten })
	if onCopy {
		paths = append(paths, overwritten...) // in an extracted copy they are closed to all
	}
	// What the user has put in place of a path must not be covered by the recorded one.
	paths = slices.DeleteFunc(paths, func(p string) bool {
		if !path.IsAbs(p) || p != path.Clean(p) || p == "/" {
			return true
		}
		_, ruled := s.job.Map.Resolve(p)
		return ruled || s.job.Map.Below(p)
	})
	if err != nil || len(paths) == 0 {
		return err
	}
	a, done, err := s.job.Archive.ViewFor(ctx, s.job.Version, s.job.Package, s.job.AllowExternal)
	if err != nil {
		return err
	}
	defer done()
	_, err = a.Extract(ctx, &s.job.Package.Inputs.Root, string(s.upper), s.staging(paths, overwritten))
	return err
}

func (s *session) staging(paths, overwritten []string) repo.ExtractOptions {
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
			case s.job.Altered:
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
