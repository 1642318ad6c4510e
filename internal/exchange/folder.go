package exchange

import (
	"context"
	"slices"
	"sync"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/text/secret"
)

// PutFolder stores a folder or a file as it is. It also returns the paths in it that look like credentials, sorted.
func PutFolder(ctx context.Context, w *repo.Writer, path string) (tree repo.Tree, credentials []string, err error) {
	var mu sync.Mutex
	tree, err = w.PutFolder(ctx, path, func(path string, e *repo.Entry) {
		if e.Type == repo.TypeFile && secret.File(path) {
			mu.Lock()
			defer mu.Unlock()
			credentials = append(credentials, path)
		}
	})
	slices.Sort(credentials)
	return tree, credentials, err
}
