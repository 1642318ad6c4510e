package main

import (
	"os"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
	"golang.org/x/term"
)

// progress shows a bar once work has taken a while, if standard error is a
// terminal. total is in bytes, or 0 if unknown; done may then be nil. The
// result takes the bar away.
func progress(label string, total int64, done func() int64) (stop func()) {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return func() {}
	}
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		var bar *mpb.Bar
		for wait := 500 * time.Millisecond; ; wait = 100 * time.Millisecond {
			select {
			case <-stopping:
				return
			case <-time.After(wait):
			}
			if bar == nil {
				bars := mpb.New(mpb.WithOutput(os.Stderr), mpb.WithWidth(40))
				bar = newBar(bars, label, total, done != nil)
				defer bars.Wait()
				defer bar.Abort(true)
			}
			if done != nil {
				bar.SetCurrent(done())
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
	}
}

func newBar(bars *mpb.Progress, label string, total int64, counted bool) *mpb.Bar {
	options := []mpb.BarOption{mpb.PrependDecorators(decor.Name(label + " ")), mpb.BarRemoveOnComplete()}
	if total > 0 {
		return bars.AddBar(total, append(options, mpb.AppendDecorators(decor.CountersKibiByte("% .1f / % .1f")))...)
	}
	if counted {
		options = append(options, mpb.AppendDecorators(decor.CurrentKibiByte("% .1f")))
	}
	return bars.New(0, mpb.SpinnerStyle().PositionLeft(), append(options, mpb.BarWidth(2))...)
}
