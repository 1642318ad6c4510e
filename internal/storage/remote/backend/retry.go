package backend

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	attempts     = 4
	firstPause   = 100 * time.Millisecond // then tripled: at most 1.3 s for the first four attempts
	longestPause = 5 * time.Second

	// MaxWait is the longest that a server may ask us to wait.
	MaxWait = 10 * time.Minute
	// maxBusyAttempts ends the wait at a server that serves others and never us.
	maxBusyAttempts = 100
)

// BusyError is an ErrUnreachable from a server that is up, and asks to be left alone for a while.
type BusyError struct {
	Status string
	Wait   time.Duration // as the server has told, or 0
	GiveUp time.Time     // when it will have refused everything for too long
}

func (e *BusyError) Error() string {
	if e.Wait < time.Second {
		return fmt.Sprintf("%v: %s", ErrUnreachable, e.Status)
	}
	return fmt.Sprintf("%v: %s, and it asks for a wait of %v", ErrUnreachable, e.Status, e.Wait.Round(time.Second))
}

func (*BusyError) Unwrap() error { return ErrUnreachable }

// exhausted is an error that has been retried, so that an outer Try does not begin again.
type exhausted struct{ error }

func (e exhausted) Unwrap() error { return e.error }

// Try is the retry policy of every back end. It calls op until that ends in
// something other than ErrUnreachable, four times at most, with growing pauses.
// A busy server is waited for as it asks, and asked until [BusyError.GiveUp].
// A time-out is final: the waiting has been done.
func Try(ctx context.Context, op func() error) error {
	pause := firstPause
	for attempt := 1; ; attempt++ {
		err := op()
		if !errors.Is(err, ErrUnreachable) || errors.Is(err, errTimeout) || errors.As(err, new(exhausted)) {
			return err
		}
		wait, again := pause/2+rand.N(pause/2), attempt < attempts
		if busy, ok := errors.AsType[*BusyError](err); ok {
			wait += busy.Wait
			again = again || attempt < maxBusyAttempts && time.Now().Before(busy.GiveUp)
			again = again && busy.Wait <= MaxWait && !IsHurried(ctx)
		}
		if !again {
			return exhausted{err}
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(wait):
		}
		pause = min(3*pause, longestPause)
	}
}
