package fixity

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/preserve/events"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// Reasons why [Accept] refuses an object.
var (
	ErrNotWanted  = errors.New("the archive has not lost that object, or its policy forbids repairs")
	ErrWrongBytes = errors.New("the bytes are not that object")
)

// Accept repairs an object that a scrub has found damaged, with a frame that the site from has sent.
func Accept(ctx context.Context, set *copies.Set, h layout.Hash, frame []byte, from string) error {
	if err := layout.Verify(frame, h); err != nil {
		return fmt.Errorf("%w: %v", ErrWrongBytes, err) //nolint:errorlint // it is no damage of the archive's
	}
	row, _ := set.Index.Cursor(index.Here).Get(h)
	if !row.Trouble() || !set.Config.AlwaysRepairs() {
		return ErrNotWanted
	}
	work := []copies.Mending{{Hash: h, Frame: frame}}
	if err := set.Here.Write(func(w *copies.Writer) error { return w.Mend(ctx, work, nil, new(atomic.Int64)) }); err != nil {
		return err
	}
	if err := set.Index.SetObjects([]index.Object{work[0].Row}); err != nil || !work[0].Mended() {
		return err
	}
	problems := []Problem{ObjectProblem(set.Here, h, work[0].Found)}
	problems[0].State = row.State // a corrupt one has been set aside since
	problems[0].outcome(from, nil)
	locateBriefly(set, problems)
	_ = logHistory(set.Home, repo.Count{}, 0, 1)
	_ = events.Post(ctx, set.Home, set.Config.Events, problems[0].Event()) // it logs its own failure
	return nil
}
