package copies

import (
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Readers is how many reads are worth having under way at one site. Most
// objects are small, so the wait for the disk or the server is what counts.
const Readers = 16

// Parallel calls fn for each of items, in order of starting, until one fails.
// Each worker has a buffer of its own. A single worker is the caller's goroutine.
func Parallel[T any](ctx context.Context, workers int, items []T, fn func(item *T, buf *[]byte) error) error {
	g, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	work := func() error {
		var buf []byte
		for ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= len(items) {
				return nil
			}
			if err := fn(&items[i], &buf); err != nil {
				return err
			}
		}
		return ctx.Err()
	}
	if workers == 1 {
		err := work()
		_ = g.Wait() // releases ctx
		return err
	}
	for range min(workers, len(items)) {
		g.Go(work)
	}
	return g.Wait()
}
