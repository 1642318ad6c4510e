package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"example.org/reprise/sandbox/internal/harness/glob"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/stream"
	"example.org/reprise/sandbox/internal/replay/jail"
	"example.org/reprise/sandbox/internal/replay/results"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// rerun holds one re-run while it lasts.
type rerun struct {
	RunOptions
	archive *repo.Archive
	hold    *repo.Hold
	version repo.Version
	pkg     *repo.Package
	scratch *scratch.Dir
	upper   results.Upper
	result  Result
	lacks   lacks
	web     webState
	ignored glob.Set
	mounted []string // paths that a jail has mounted over

	exit        repo.Exit   // of the last command
	ran         bool        // a command has, so there may be outputs
	failed      bool        // a command did not end as recorded
	interrupted atomic.Bool // by the user
	closing     sync.WaitGroup
}

func (r *rerun) run(ctx context.Context) (*Result, error) {
	r.hold = r.archive.Hold()
	defer r.hold.Close()
	if r.Notify == nil {
		r.Notify = func(string) {}
	}
	r.Stdout, r.Stderr = cmp.Or(r.Stdout, io.Discard), cmp.Or(r.Stderr, io.Discard)
	runs, err := r.open(ctx)
	if err != nil {
		return nil, err
	}
	r.ignored, err = glob.Parse(r.IgnoreOutput, string(runs[0].Dir))
	if err != nil {
		return nil, fmt.Errorf("--ignore-output: %w", err)
	}
	defer r.web.close()
	if err := r.openWeb(ctx); err != nil {
		return nil, err
	}
	r.scratch, err = scratch.New()
	if err != nil {
		return nil, err
	}
	defer r.scratch.Remove()
	defer r.closing.Wait()
	r.closing.Go(r.scratch.ClearAbandoned)
	r.upper = results.Upper(filepath.Join(r.scratch.Path, jail.UpperDir))
	if err := r.executeAll(ctx, runs); err != nil && r.ran && !r.DiscardOutputs && ctx.Err() == nil {
		r.scratch.Keep()
		return nil, fmt.Errorf("%w; the outputs are still in %s", err, r.upper)
	} else if err != nil {
		return nil, err
	}
	if r.failed || len(r.result.Differences) > 0 {
		r.result.Hints = r.hints(ctx)
	}
	return &r.result, nil
}

func (r *rerun) executeAll(ctx context.Context, runs []repo.Run) error {
	for i := range runs {
		if err := r.execute(ctx, &runs[i], i); err != nil {
			return err
		}
		if r.interrupted.Load() || r.failed && !r.Check {
			break // a later run would start from the wrong state
		}
	}
	r.result.Unrecorded = r.web.unrecorded
	if r.Check && !r.Network {
		for _, request := range r.result.Unrecorded {
			r.differs(request, "was never recorded", "")
		}
	}
	return r.collect(ctx, runs)
}

// open finds the package and returns the commands to run.
func (r *rerun) open(ctx context.Context) (runs []repo.Run, err error) {
	r.version, r.pkg, err = r.hold.Open(ctx, r.Name)
	if err != nil {
		return nil, err
	}
	r.result = Result{Name: r.version.Name.String(), Differences: []Difference{}}
	_, done, err := r.archive.ViewFor(ctx, r.version, r.pkg, r.AllowExternal)
	if err != nil {
		return nil, err
	}
	done()
	if r.OutputDir != "" {
		if err := hostfs.CheckWritable(r.OutputDir); err != nil {
			return nil, fmt.Errorf("-o %s: %w", r.OutputDir, err)
		}
	}
	if len(r.pkg.Runs) > 0 {
		r.closing.Go(func() {
			for _, lack := range machine.Lacks(machine.Facts(r.pkg.Runs[0].Host), machine.Describe()) {
				r.Notify("warning: " + lack)
			}
		})
	}
	switch {
	case len(r.Command) > 0 && r.Check:
		return nil, errors.New("--check compares the recorded commands, so it takes no other command")
	case len(r.Command) > 0:
		run := repo.Run{Dir: "/", Umask: 0o022, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()),
			Env: []string{"PATH=/usr/local/bin:/usr/bin:/bin"}, Host: repo.Host{Hostname: "reprise"}}
		if len(r.pkg.Runs) > 0 {
			run = r.pkg.Runs[0]
		}
		run.Argv, run.Program, run.Streams, run.Exit = r.Command, repo.String(r.Command[0]), nil, repo.Exit{}
		return []repo.Run{run}, nil
	case len(r.pkg.Runs) == 0 || slices.ContainsFunc(r.pkg.Runs, func(run repo.Run) bool { return len(run.Argv) == 0 }):
		return nil, fmt.Errorf("%s holds files but no recorded command; give one after --", r.version.Name)
	}
	return r.pkg.Runs, nil
}

// execute runs one command in a jail of its own, on the upper layer that all share.
func (r *rerun) execute(ctx context.Context, run *repo.Run, index int) error {
	r.closing.Wait() // two overlays must not use one upper layer
	stdout := newCheckedOutput(r.Stdout)
	status, err := r.confine(ctx, run, index, stdout)
	if errors.Is(err, jail.ErrNoFUSE) && r.Engine == EngineAuto {
		r.Engine = EngineTree
		r.closing.Wait()
		// The tree engine stages more, and nothing has run yet.
		if index == 0 {
			if err := hostfs.RemoveAll(string(r.upper)); err != nil {
				return err
			}
		}
		status, err = r.confine(ctx, run, index, stdout)
	}
	if err != nil {
		return err
	}
	r.exit = exitOf(status)
	r.failed = r.failed || r.exit != run.Exit
	if r.Check {
		return r.checkRun(ctx, run, index, stdout)
	}
	return nil
}

func (r *rerun) confine(ctx context.Context, run *repo.Run, index int, stdout io.Writer) (unix.WaitStatus, error) {
	if !r.Check {
		stdout = r.Stdout
	}
	proxy, err := r.newProxy(ctx, run, index)
	if err != nil {
		return 0, err
	}
	defer proxy.close()
	player, err := stream.NewPlayer(ctx, r.archive, run.Streams, stream.Ends{In: r.Stdin, Out: stdout, Err: r.Stderr}, r.scratch.Path)
	if err != nil {
		return 0, err
	}
	// Init starts while the layers are prepared.
	j, err := jail.Start(run.UID, run.GID, r.Network, player.Passed)
	player.Started()
	if err != nil {
		return 0, errors.Join(fmt.Errorf("%w; `reprise doctor` tells how to allow it", err), player.Finish())
	}
	lower, err := r.prepare(ctx, run)
	if err != nil {
		j.Close()
		return 0, errors.Join(err, player.Finish())
	}
	spec, servers := r.newSpec(run, lower, player), jail.Servers{FUSE: lower.serve}
	if proxy != nil {
		spec.Env, spec.Binds = withEnv(withEnv(run.Env, proxy.env), r.Env), slices.Concat(spec.Binds, proxy.binds)
		spec.ProxyPort, servers.Proxy = proxy.port, proxy.serve
	}
	if len(r.Command) == 0 && lower.dir == "" {
		spec.Prefetch, _ = r.archive.ReadPaths(ctx, &run.Read) // the run is only slower without
	}

	ctx, stop := context.WithCancel(ctx)
	go r.archive.Prefetch(ctx, &r.pkg.Inputs.Root, spec.Prefetch)
	orders, signals := make(chan unix.Signal), catchSignals()
	go signals.relay(ctx, orders, player.Resize, func() { r.interrupted.Store(true) })
	dontKill := context.AfterFunc(ctx, j.Kill)
	status, err := j.Run(spec, orders, servers)
	dontKill()
	r.ran = r.ran || err == nil
	defer stop()
	signals.release()
	// Taking the mounts down need not delay the results.
	r.closing.Go(func() {
		j.Close()
		lower.close()
	})
	if err != nil {
		j.Kill()
		err = r.explain(ctx, err)
	}
	return status, errors.Join(err, player.Finish())
}

func (r *rerun) newSpec(run *repo.Run, lower *lowerLayer, player *stream.Player) *jail.Spec {
	program := string(run.Program)
	if len(r.Command) == 0 && !strings.Contains(program, "/") {
		program = "./" + program // found through an empty entry of PATH
	}
	root := &r.pkg.Inputs.Root
	return &jail.Spec{
		Scratch: r.scratch.Path, Lower: lower.dir, Binds: lower.binds,
		RootMode: uint32(root.RunMode()), RootTime: root.MTime.Time(),
		UID: run.UID, GID: run.GID, Hostname: run.Host.Hostname, Network: r.Network,
		Program: program, Argv: run.Argv, Env: withEnv(run.Env, r.Env), Dir: string(run.Dir), Umask: int(run.Umask),
		Limits: recordedLimits(run), Files: player.Files, Linger: cmp.Or(r.Linger, DefaultLinger), MakeTmp: len(r.Command) > 0,
	}
}
