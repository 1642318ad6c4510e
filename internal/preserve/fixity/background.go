package fixity

import (
	"context"
	"errors"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/time/rate"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/infolder"
)

const (
	// readCost is the least that a read counts for against the rate: a small file costs a seek.
	readCost = 64 << 10
	// passesPerCycle is how finely the reading is spread.
	passesPerCycle = 100
	longestPause   = time.Hour
)

// From linux/ioprio.h.
const (
	ioprioWhoProcess = 1
	ioprioIdle       = 3 << 13
)

// Keeper scrubs an archive in the background.
type Keeper struct {
	Archive       *repo.Archive
	AllowExternal bool
	Donors        copies.Sites
	Report        func(string) // is told what is new
	Passed        func()       // if not nil, is called after each pass that read or found something

	said map[string]bool // by the last pass
}

// Keep scrubs until ctx ends: one read at a time, at idle I/O priority and within the configured
// rate. It reads the settings anew for each pass. Of several that keep one archive, one works at a time.
func (k *Keeper) Keep(ctx context.Context) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		// The priority is the thread's. It is never unlocked, so it ends with this goroutine.
		runtime.LockOSThread()
		if _, _, errno := unix.Syscall(unix.SYS_IOPRIO_SET, ioprioWhoProcess, 0, ioprioIdle); errno != 0 {
			k.Report("the scrub runs at the usual I/O priority: " + errno.Error())
		}
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case <-time.After(k.pass(ctx)):
			}
		}
	}()
	<-done
}

// pass returns how long to wait for the next.
func (k *Keeper) pass(ctx context.Context) time.Duration {
	said := map[string]bool{}
	defer func() { k.said = said }()
	say := func(text string) {
		said[text] = true
		if !k.said[text] && ctx.Err() == nil {
			k.Report(text)
		}
	}
	set, err := copies.Of(k.Archive)
	if err != nil {
		say("the scrub waits: " + err.Error())
		return time.Minute
	}
	defer set.Close()
	if errors.Is(set.Here.Reach(ctx), copies.ErrEmpty) {
		return min(pause(set.Config), time.Minute)
	}
	unlock, err := infolder.New(set.Home).TryLock("scrub")
	if errors.Is(err, unix.EWOULDBLOCK) {
		return min(pause(set.Config), time.Minute)
	}
	if err != nil {
		say("the scrub could not keep its progress, so it waits: " + err.Error())
		return longestPause
	}
	defer unlock()
	set.Donors = k.Donors
	limit := int(set.Config.Scrub.Rate)
	r, err := Scrub(ctx, set, Options{AllowExternal: k.AllowExternal, pace: pacer{rate.NewLimiter(rate.Limit(limit), limit/8)}})
	for _, p := range r.Problems {
		say(p.Event().Text)
	}
	for _, warning := range r.Warnings {
		say(warning)
	}
	if err != nil {
		say("the scrub stopped: " + err.Error())
	}
	if k.Passed != nil && (r.Checked().Files > 0 || len(r.Problems) > 0) {
		k.Passed()
	}
	return pause(set.Config)
}

func pause(c *config.Config) time.Duration {
	shortest := c.Scrub.Cycle
	for _, class := range c.Classes {
		shortest = min(shortest, class.Cycle)
	}
	return min(max(time.Duration(shortest)/passesPerCycle, time.Second), longestPause)
}

// pacer holds a background scrub to its rate. The zero pacer never waits.
type pacer struct{ limiter *rate.Limiter }

func (p pacer) background() bool { return p.limiter != nil }

// wait waits until so many bytes have been earned.
func (p pacer) wait(ctx context.Context, bytes int64) error {
	for p.background() && bytes > 0 {
		n := min(bytes, int64(p.limiter.Burst()))
		if err := p.limiter.WaitN(ctx, int(n)); err != nil {
			return err
		}
		bytes -= n
	}
	return nil
}
