package workflow

import (
	"cmp"
	"context"
	"image"
	"slices"
	"time"

	"example.org/reprise/internal/emulate/vnc"
)

// Input waits for the screen to answer before it goes on, since a busy guest drops what comes too fast.
// These bound that wait, for input that changes nothing. Whether it has arrived is for the next sight to say.
const (
	keyPatience    = time.Second
	buttonPatience = 100 * time.Millisecond
	repeatPatience = 30 * time.Millisecond // within a double click
)

// hands work the keyboard and the pointer.
type hands struct {
	screen  *vnc.Client
	pointer *image.Point // nil until it has been moved
}

func (h *hands) paced(ctx context.Context, patience time.Duration, act func()) {
	before := h.screen.Frame()
	act()
	select {
	case <-before.Stale:
	case <-time.After(patience):
	case <-h.screen.Done():
	case <-ctx.Done():
	}
}

func (h *hands) strike(ctx context.Context, keys []vnc.Key) {
	if ctx.Err() == nil {
		h.paced(ctx, keyPatience, func() { h.screen.Strike(keys...) })
	}
}

func (h *hands) point(p Point, pressed byte) {
	h.pointer = new(p.point())
	h.screen.Pointer(*h.pointer, pressed)
}

// press does a click or a drag.
func (h *hands) press(ctx context.Context, s *Step) {
	held, _ := vnc.ParseKeys(s.With) // none, or checked
	for _, key := range held {
		h.screen.Key(key, true)
		defer h.screen.Key(key, false)
	}
	path, bit, patience := s.points(), byte(1)<<slices.Index(buttons, cmp.Or(s.Button, buttons[0])), buttonPatience
	if s.Times > 1 {
		patience = repeatPatience
	}
	h.point(path[0], 0)
	for range max(s.Times, 1) {
		for _, p := range path {
			h.paced(ctx, patience, func() { h.point(p, bit) })
		}
		h.paced(ctx, patience, func() { h.point(path[len(path)-1], 0) })
	}
}
