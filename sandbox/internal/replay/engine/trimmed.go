package engine

import (
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/repo"
)

// NeedWholeFiles is for an engine that hands the program real files, in which the gaps of a trimmed one would read
// as zeros. It returns [ErrUnavailable] if the package has such a file. With lazy, one that the map covers does no harm.
func (j *Job) NeedWholeFiles(ctx context.Context, lazy bool) error {
	files, err := j.Archive.TrimmedFiles(ctx, j.Package)
	files = slices.DeleteFunc(files, func(f repo.TrimmedFile) bool {
		_, covered := j.Map.Resolve(string(f.Path))
		return lazy && covered
	})
	if err != nil || len(files) == 0 {
		return err
	}
	return Unavailable(fmt.Errorf("this engine needs whole files, and cannot use %w", files[0].Err()))
}

// WorthPrefetching returns those of paths that may be read ahead of the program. A watched or trimmed file may not.
func (j *Job) WorthPrefetching(ctx context.Context, paths []string) []string {
	files, err := j.Archive.TrimmedFiles(ctx, j.Package)
	if j.Watcher != nil || err != nil {
		return nil
	}
	trimmed := map[string]bool{}
	for _, f := range files {
		trimmed[string(f.Path)] = true
	}
	return slices.DeleteFunc(paths, func(path string) bool { return trimmed[path] })
}
