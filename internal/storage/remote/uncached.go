package remote

import (
	"context"
	"io"

	"example.org/reprise/internal/storage/remote/backend"
)

// Uncached returns s with reads that no cache on the way may answer, as a check needs them.
func Uncached(s Store) Store { return uncached{s} }

type uncached struct{ Store }

func (u uncached) Open(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	return u.Store.Open(backend.Fresh(ctx), name, offset, length)
}

func (u uncached) Stat(ctx context.Context, name string) (Info, error) {
	return u.Store.Stat(backend.Fresh(ctx), name)
}
