package backend

import (
	"context"
	"time"
)

// A Watchdog cancels its context when it stays armed for the stall time.
// Arming it again starts the time anew.
type Watchdog struct {
	Context context.Context
	Cancel  context.CancelCauseFunc
	timer   *time.Timer
	stall   time.Duration
}

// NewWatchdog returns one that is not armed.
func NewWatchdog(ctx context.Context, stall time.Duration) *Watchdog {
	w := &Watchdog{stall: stall}
	w.Context, w.Cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(stall, func() { w.Cancel(stalled(stall)) })
	w.Disarm()
	return w
}

// Arm starts the time anew.
func (w *Watchdog) Arm() { w.timer.Reset(w.stall) }

// Disarm stops the time.
func (w *Watchdog) Disarm() { w.timer.Stop() }

// Close ends the context.
func (w *Watchdog) Close() {
	w.Disarm()
	w.Cancel(nil)
}
