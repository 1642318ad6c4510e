package sandbox

import (
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/meeting"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/node"
)

// executeRank runs this rank's program. On the first rank of a node it returns when all of the node's have ended.
func (r *rerun) executeRank(ctx context.Context) (own rankOutcome, err error) {
	m := r.rank.meeting
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var host *nodeHost
	if m.Neighbours()[0] == m.Rank {
		host, err = r.openNode(ctx)
		if err != nil {
			return own, err
		}
		defer host.close()
	}
	if err := r.rank.agreeOn("the package " + r.version.ID.Short()); err != nil {
		return own, err
	}
	p, copies, err := r.prepareRank(ctx)
	if err != nil {
		return own, err
	}
	defer p.proxy.close()
	started := func() {}
	if host != nil {
		started = host.Close
		host.start(ctx, r, p)
	}
	own, err = r.superviseRank(ctx, p, started)
	if err != nil && !errors.Is(err, node.ErrHostGone) {
		cancel()
	}
	if host != nil {
		// The sandbox's own failure says more than that it has gone.
		if hostErr := host.wait(); hostErr != nil && (err == nil || errors.Is(err, node.ErrHostGone)) {
			err = r.explain(ctx, hostErr)
		}
	} else if errors.Is(err, node.ErrHostGone) {
		<-ctx.Done() // the host tells why
		err = ctx.Err()
	}
	finished := p.player.Finish()
	for _, f := range copies {
		finished = errors.Join(finished, f.Close())
	}
	if err != nil || finished != nil {
		return own, errors.Join(err, finished)
	}
	if host != nil && m.Rank > 0 {
		own.Folders = r.rank.folders
		own.Outputs, err = r.exportOutputs(ctx)
	}
	return own, err
}

// prepareRank is prepare for a rank. For a check, it returns the files that take a copy of what the program prints.
func (r *rerun) prepareRank(ctx context.Context) (p *prepared, copies []*os.File, err error) {
	number, check, allCores := r.rank.Number, r.Check, r.AllCores
	for fd, to := range map[int]*io.Writer{1: &r.Stdout, 2: &r.Stderr} {
		if !check {
			break
		}
		f, err := os.Create(r.printedBy(number, fd))
		if err != nil {
			return nil, nil, err
		}
		*to, copies = io.MultiWriter(f, heedless{*to}), append(copies, f)
	}
	// Rank 0 checks later, and the launcher has chosen the cores.
	r.Check, r.AllCores = false, true
	p, err = r.prepare(ctx, number)
	r.Check, r.AllCores = check, allCores
	if err != nil {
		return nil, nil, err
	}
	p.Env = withEnv(p.Env, slices.Concat(r.rank.Variables(), r.Env))
	// A PMIx server admits only the user who started the job, by the ids that the program sees.
	p.UID, p.GID, p.Groups = uint32(os.Geteuid()), uint32(os.Getegid()), nil
	p.CPUs = machine.AllowedCPUs()
	if cores := p.run.Host.Cores; cores > 0 && cores < len(p.CPUs) && !r.AllCores && len(r.Command) == 0 {
		first := slices.Index(r.rank.meeting.Neighbours(), number) % (len(p.CPUs) / cores) * cores
		p.CPUs = p.CPUs[first : first+cores]
	}
	return p, copies, nil
}

// heedless hides that the user's end has gone, which must not change a verdict.
type heedless struct{ io.Writer }

func (w heedless) Write(p []byte) (int, error) {
	_, _ = w.Writer.Write(p)
	return len(p), nil
}

// superviseRank has the node's host run the program, and passes signals on until it has ended.
func (r *rerun) superviseRank(ctx context.Context, p *prepared, started func()) (own rankOutcome, err error) {
	m, spec := r.rank.meeting, p.Spec
	var passed []int
	for _, f := range p.Passed {
		passed = append(passed, int(f.Fd()))
	}
	if r.rank.PMI != 0 {
		passed = append(passed, r.rank.PMI)
		spec.Files = append(slices.Clone(spec.Files), program.File{FD: r.rank.PMI, Passed: len(passed)})
	}
	line, err := node.Enter(m.Members[m.Neighbours()[0]].Nonce, &spec, passed)
	if err != nil {
		return own, err
	}
	defer line.Close()
	defer context.AfterFunc(ctx, line.HangUp)()

	running, ended := context.WithCancel(ctx)
	defer ended()
	orders, signals := make(chan unix.Signal), catchSignals()
	defer signals.release()
	go signals.relay(running, orders, spec.Signals.Ignored, p.player.Resize, func() { r.interrupted.Store(true) })
	var stopped atomic.Bool
	go obey(running, m, line, orders, &stopped)

	status, err := line.Wait(started)
	own.Exit = exitOf(status)
	own.Stopped = stopped.Load() && own.Exit.Signal == int(unix.SIGKILL)
	m.Unfinished = own.Exit != repo.Exit{}
	switch {
	case err != nil:
	case !m.Unfinished:
		r.rank.HangUp()
	case own.Exit != p.run.Exit:
		// The launcher must not learn of it yet, or it would end the job before its verdict.
		err = meeting.Announce(m, "stop", true)
	}
	return own, err
}

// obey passes orders on to the program, and kills it some time after another rank has failed.
func obey(ctx context.Context, m *meeting.Meeting, line *node.Line, orders <-chan unix.Signal, stopped *atomic.Bool) {
	ticks := time.NewTicker(2 * meeting.Tick)
	defer ticks.Stop()
	var graceOver <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case s := <-orders:
			line.Signal(s)
		case <-ticks.C:
			if graceOver == nil && m.Has("stop") {
				graceOver = time.After(failureGrace)
			}
		case <-graceOver:
			stopped.Store(true)
			line.Signal(unix.SIGKILL)
		}
	}
}
