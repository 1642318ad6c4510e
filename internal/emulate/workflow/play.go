package workflow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/reprise/internal/emulate/media"
	"example.org/reprise/internal/emulate/vnc"
)

// Machine is what an emulator adds to a screen.
type Machine interface {
	// Insert puts in a medium made of a path beside the workflow, or with none the workflow's own.
	Insert(ctx context.Context, drive media.Kind, from string) error
	Eject(ctx context.Context, drive media.Kind) error
	Save(ctx context.Context) error
	Restore(ctx context.Context) error
	Off() <-chan struct{}
}

// Player replays workflows on one screen.
type Player struct {
	Screen  *vnc.Client
	Machine Machine // nil for a mere VNC server
	Notify  func(string)
}

// replay is a workflow under way.
type replay struct {
	Player
	*Workflow
	hands
	values map[string]string

	next       int
	checkpoint int // the step after it
	retries    int // that it has left
	retried    int
}

// Play takes the steps, and returns how often it went back to a checkpoint. If the screen is at fault, the error is a *[Failure].
func (p Player) Play(ctx context.Context, w *Workflow, values map[string]string) (retried int, err error) {
	r := &replay{Player: p, Workflow: w, hands: hands{screen: p.Screen}, values: values}
	for _, s := range w.Steps {
		if p.Machine == nil && (s.Insert != "" || s.Eject != "" || s.Off) {
			return 0, fmt.Errorf("%s: %w", r.where(&s), ErrNeedsEmulator)
		}
	}
	for taken := 0; r.next < len(w.Steps); taken++ {
		s := &w.Steps[r.next]
		r.next++
		if taken == maxStepsTaken {
			return r.retried, fmt.Errorf("%s: it has taken %d steps, so it seems to loop for ever", r.where(s), taken)
		}
		err := cmp.Or(r.take(ctx, s), ctx.Err(), r.lost())
		if failure, failed := errors.AsType[*Failure](err); failed && r.retries > 0 {
			err = r.retry(ctx, failure)
		} else if failed {
			return r.retried, failure
		}
		if err != nil {
			return r.retried, fmt.Errorf("%s: %w", r.where(s), err)
		}
	}
	return r.retried, nil
}

func (r *replay) where(s *Step) string { return fmt.Sprintf("%s:%d", r.Name, s.line) }

func (r *replay) lost() error {
	select {
	case <-r.Screen.Done():
		return r.Screen.Err()
	default:
		return nil
	}
}

func (r *replay) expand(text string) string {
	text, _ = expand(text, r.values) // its names have been checked
	return text
}

func (r *replay) jump(label string) {
	if label != "" {
		r.next = r.find(label)
	}
}

func (r *replay) take(ctx context.Context, s *Step) error {
	switch {
	case s.Wait != "":
		return r.await(ctx, s, []Case{{Sight: s.Sight}})
	case len(s.Cases) > 0 || s.Off:
		return r.await(ctx, s, s.Cases)
	case s.Type != "":
		for _, char := range r.expand(s.Type) {
			r.strike(ctx, vnc.Typing(char))
		}
	case s.Key != "":
		keys, _ := vnc.ParseKeys(s.Key) // checked
		for range max(s.Times, 1) {
			r.strike(ctx, keys)
		}
	case s.Move != nil:
		r.point(*s.Move, 0)
	case s.Click != nil || s.Drag != nil:
		r.press(ctx, s)
	case s.Insert != "":
		return r.Machine.Insert(ctx, s.Insert, s.From)
	case s.Eject != "":
		return r.Machine.Eject(ctx, s.Eject)
	case s.Checkpoint:
		r.checkpoint, r.retries = r.next, *cmp.Or(s.Retries, new(2))
		if r.Machine != nil {
			return r.Machine.Save(ctx)
		}
	case s.Fail != "":
		return FailureOn(r.Screen, r.where(s), r.expand(s.Fail))
	case s.If == "" || r.expand(s.If) == s.Is:
		r.jump(s.Goto)
	}
	return nil
}

func (r *replay) retry(ctx context.Context, failure *Failure) (err error) {
	r.Notify(failure.Error() + "; going back to the checkpoint")
	r.next, r.retries, r.retried = r.checkpoint, r.retries-1, r.retried+1
	if r.Machine != nil {
		// The screen that has failed must not be taken for the one that is restored.
		r.paced(ctx, 5*time.Second, func() { err = r.Machine.Restore(ctx) })
	}
	return err
}

// await looks at each new frame until one of the cases matches, or for a step with off, until the guest is.
func (r *replay) await(ctx context.Context, s *Step, cases []Case) (err error) {
	expected := make([]*expectation, len(cases))
	for i := range cases {
		expected[i], err = r.expect(&cases[i].Sight)
		if err != nil {
			return err
		}
		if len(cases[i].Regions) == 0 && expected[i].isBlind() {
			r.Notify(fmt.Sprintf("warning: %s: with this tolerance even an empty screen passes for %s; give regions, or no tolerance", r.where(s), cases[i].Wait))
		}
	}
	var off <-chan struct{}
	if s.Off {
		off = r.Machine.Off()
	}
	limit := cmp.Or(time.Duration(s.Timeout), time.Duration(r.Timeout), usualTimeout)
	timeout := time.After(limit)
	for {
		frame := r.Screen.Frame()
		if i := slices.IndexFunc(expected, func(e *expectation) bool { return e.matches(frame.RGBA) }); i >= 0 {
			r.jump(cases[i].Goto)
			return nil
		}
		select {
		case <-frame.Stale:
			if r.pointer != nil {
				r.Screen.Pointer(*r.pointer, 0) // the guest may only now have started to listen to it
			}
		case <-off:
			return nil
		case <-timeout:
			return r.timedOut(s, cases, expected, limit)
		case <-r.Screen.Done():
			return r.Screen.Err()
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (r *replay) timedOut(s *Step, cases []Case, expected []*expectation, limit time.Duration) error {
	if s.Else != "" {
		r.jump(s.Else)
		return nil
	}
	f := FailureOn(r.Screen, r.where(s), fmt.Sprintf("the guest has not switched off within %s", limit))
	nearest := 101.0
	for i, e := range expected {
		if _, percent := e.worst(f.actual); percent < nearest {
			nearest, f.expected = percent, e
			f.Reason = fmt.Sprintf("%s has not appeared within %s: %s", cases[i].Wait, limit, e.explain(f.actual))
		}
	}
	return f
}
