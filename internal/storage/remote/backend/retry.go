package backend

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"
)

const (
	attempts   = 4
	firstPause = 100 * time.Millisecond // then tripled: at most 1.3 s in all
)

// Try calls op until it ends in something other than ErrUnreachable, four
// times at most, with growing pauses. A time-out is final: the waiting has
// been done.
func Try(ctx context.Context, op func() error) error {
	pause := firstPause
	for attempt := 1; ; attempt++ {
		err := op()
		if attempt == attempts || !errors.Is(err, ErrUnreachable) || errors.Is(err, errTimeout) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
		pause *= 3
	}
}
