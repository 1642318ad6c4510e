package meeting

import (
	"context"
	"errors"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"example.org/reprise/internal/host/testenv"
)

// meet runs each rank in a goroutine, and returns how they have ended.
func meet(t *testing.T, c Config, work func(*Meeting) error) []error {
	t.Helper()
	c.Place, c.Job = t.TempDir(), "job"
	errs := make([]error, c.Size)
	var ranks sync.WaitGroup
	for rank := range c.Size {
		c := c
		c.Rank = rank
		ranks.Go(func() {
			m, err := Join(t.Context(), c)
			if err == nil {
				err = m.Close(work(m))
			}
			errs[rank] = err
		})
	}
	ranks.Wait()
	if left, _ := os.ReadDir(c.Place); len(left) > 0 {
		t.Errorf("%s is left", left[0].Name())
	}
	return errs
}

func TestAllRanksGetOneAnswerAndOnlyOneAClaim(t *testing.T) {
	t.Parallel()
	errs := meet(t, Config{Size: 16}, func(m *Meeting) error {
		claims := 1
		if m.Taken("file") {
			claims = 0
		}
		sum, err := Agree(m.Context(), m, "sum", 100*claims+m.Rank, func(sum *int, _, value int) error {
			*sum += value
			return nil
		})
		if sum != 100+120 {
			t.Errorf("rank %d got %d", m.Rank, sum)
		}
		return err
	})
	if err := errors.Join(errs...); err != nil {
		t.Error(err)
	}
}

func TestOnlyTheRankThatFailedTellsWhy(t *testing.T) {
	testenv.Slow(t) // it sits out a wait of ten seconds
	t.Parallel()
	cause := errors.New("the disk is full")
	errs := meet(t, Config{Size: 3}, func(m *Meeting) error {
		if _, err := Agree(m.Context(), m, "here", 1, func(*int, int, int) error { return nil }); err != nil {
			return err
		}
		if m.Rank == 1 {
			return cause
		}
		_, err := Receive[int](m.Context(), m, "never")
		return err
	})
	if !errors.Is(errs[0], ErrOtherRank) || !errors.Is(errs[1], cause) || !errors.Is(errs[2], ErrOtherRank) {
		t.Errorf("got %v", errs)
	}
}

func TestARankThatNeverComesIsNamed(t *testing.T) {
	t.Parallel()
	_, err := Join(t.Context(), Config{Place: t.TempDir(), Size: 2, Patience: 10 * time.Millisecond})
	if err == nil || !strings.Contains(err.Error(), "rank 1 did not come") {
		t.Errorf("got %v", err)
	}
}

func TestARankOnAnotherMachineIsMissedWhenItFallsSilent(t *testing.T) {
	t.Parallel()
	m := &Meeting{Config: Config{Size: 2, Patience: 80 * time.Millisecond}, Dir: t.TempDir(),
		Roll: Roll{Members: []Member{self(), {Hostname: "far"}}}}
	if err := put(m, "roll", m.Roll); err != nil {
		t.Fatal(err)
	}
	m.alive, m.fail = context.WithCancelCause(t.Context())
	m.watch()
	if err := context.Cause(m.alive); !strings.Contains(err.Error(), "rank 1 on far has been silent") {
		t.Errorf("got %v", err)
	}
}

func TestNoRankWaitsAtAPlaceThatCannotBeMade(t *testing.T) {
	t.Parallel()
	for rank := range 2 {
		_, err := Join(t.Context(), Config{Place: os.DevNull + "/place", Job: "job", Rank: rank, Size: 2, Patience: time.Second})
		if err == nil || !strings.Contains(err.Error(), "no folder to meet in") {
			t.Errorf("rank %d: %v", rank, err)
		}
	}
}
