package sandbox

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/engine"
)

// execute runs one command, on the root file system that all share.
func (r *rerun) execute(ctx context.Context, p *prepared) error {
	defer p.proxy.close()
	relaying, stopRelay := context.WithCancel(ctx)
	defer stopRelay()
	orders, signals := make(chan unix.Signal), catchSignals()
	go signals.relay(relaying, orders, p.Spec.Signals.Ignored, p.player.Resize, func() { r.interrupted.Store(true) })
	p.Signals = orders

	status, err := r.runOnAnyEngine(ctx, &p.Command)
	signals.release()
	r.ran = r.ran || err == nil
	r.noteFullScratch()
	err = errors.Join(r.explain(ctx, err), p.player.Finish())
	if err != nil {
		return err
	}
	r.exit = exitOf(status)
	r.failed = r.failed || r.exit != p.run.Exit
	if r.Check {
		return r.checkCommand(ctx)
	}
	return nil
}

// runOnAnyEngine tries the engines in turn. Some find out only late that the
// host forbids them, so there is no asking beforehand.
func (r *rerun) runOnAnyEngine(ctx context.Context, c *engine.Command) (unix.WaitStatus, error) {
	if r.ran {
		return r.session.Run(ctx, c)
	}
	failure := &NoEngineError{}
	for ; len(r.engines) > 0; r.engines = r.engines[1:] {
		if len(r.engines) > 1 && !r.engines[0].IsExactFor(ctx, r.job) {
			r.engines = slices.Concat(r.engines[1:], r.engines[:1])
		}
		status, err := r.runFirst(ctx, r.engines[0], c)
		if !errors.Is(err, engine.ErrUnavailable) && !errors.Is(err, ErrUnconfined) {
			return status, err
		}
		failure.add(r.engines[0], err)
	}
	if errors.Is(failure, ErrUnconfined) {
		return 0, ErrUnconfined // the one cause that the user can lift
	}
	return 0, failure
}

func (r *rerun) runFirst(ctx context.Context, e engine.Engine, c *engine.Command) (_ unix.WaitStatus, err error) {
	if r.session != nil {
		r.session.Close()
	}
	r.session, err = e.Open(ctx, r.job)
	if err != nil {
		return 0, err
	}
	r.result.Engine, r.upper = Engine(e.Name()), r.session.Upper()
	return r.session.Run(ctx, c)
}
