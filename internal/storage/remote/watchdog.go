package remote

import (
	"context"
	"time"
)

// A watchdog cancels its context when it stays armed for the stall time.
// Arming it again starts the time anew.
type watchdog struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
	stall  time.Duration
}

func newWatchdog(ctx context.Context, stall time.Duration) *watchdog {
	w := &watchdog{stall: stall}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(stall, func() { w.cancel(stalled(stall)) })
	w.disarm()
	return w
}

func (w *watchdog) arm()    { w.timer.Reset(w.stall) }
func (w *watchdog) disarm() { w.timer.Stop() }

func (w *watchdog) close() {
	w.disarm()
	w.cancel(nil)
}
