package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/harness/stream"
	"example.org/reprise/sandbox/internal/record/capture"
	"example.org/reprise/sandbox/internal/record/software"
	"example.org/reprise/sandbox/internal/record/trace"
	"example.org/reprise/sandbox/internal/replay/results"
)

// recorder holds one recording while it is made.
type recorder struct {
	RecordOptions
	archive  *repo.Archive
	writer   *repo.Writer
	capture  *capture.Capture
	streams  *stream.Recorder
	earlier  *earlierRuns // nil unless appending
	web      *webRecorder // nil unless capturing
	software *software.Database
	run      repo.Run

	version  repo.Version // without its number until the end
	captured repo.Count
	summary  Summary
}

func (r *recorder) record(ctx context.Context) (err error) {
	if r.Notify == nil {
		r.Notify = func(string) {}
	}
	// All that can be refused is, before the program has done anything.
	r.version.Name, err = repo.ParseNewName(r.Name, "experiment")
	if err != nil {
		return err
	}
	cfg, policy, err := r.plan()
	if err != nil {
		return err
	}
	hold := r.archive.Hold()
	defer hold.Close()
	if r.Append {
		r.earlier, err = loadEarlier(ctx, r.archive, hold, r.version.Name)
		if err != nil {
			return err
		}
	}
	r.writer, err = r.archive.NewWriter()
	if err != nil {
		return err
	}
	defer r.writer.Close()
	ctx, cancel := context.WithCancel(ctx)
	r.capture, err = capture.New(ctx, r.writer, policy)
	if err != nil {
		cancel()
		return err
	}
	defer r.capture.Close()
	defer cancel()
	defer func() { r.web.close() }()
	if r.CaptureHTTP {
		cfg.Env, err = r.startWeb(cfg.Env, policy.Secrets)
		if err != nil {
			return err
		}
	}
	if err := r.execute(ctx, cfg); err != nil {
		return err
	}
	return r.finish(ctx)
}

// plan describes the run as far as that is known beforehand.
func (r *recorder) plan() (cfg trace.Config, policy capture.Policy, err error) {
	if len(r.Argv) == 0 {
		return cfg, policy, errors.New("there is no command to record")
	}
	dir, err := unix.Getwd() // not $PWD, which may hold symlinks
	if err != nil {
		return cfg, policy, fmt.Errorf("find the working directory: %w", err)
	}
	cfg.Env = os.Environ()
	cfg.Program, cfg.Argv, err = findProgram(r.Argv)
	if err != nil {
		return cfg, policy, err
	}
	ignore, err := glob.Parse(r.IgnoreOutput, dir)
	if err != nil {
		return cfg, policy, err
	}
	umask := unix.Umask(0o077)
	unix.Umask(umask)
	r.run = repo.Run{Argv: cfg.Argv, Program: repo.String(cfg.Program), Dir: repo.String(dir), Umask: repo.Mode(umask),
		UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()), Ignore: repo.Strings(ignore)}
	for _, path := range r.Whole {
		if _, err := os.Stat(path); err != nil {
			return cfg, policy, &OptionError{"Whole", fmt.Errorf("cannot keep all of %s: %w", path, errors.Unwrap(err))}
		}
	}
	policy, err = r.newPolicy(dir, cfg.Env)
	return cfg, policy, err
}

// execute runs the program until the last of its processes has ended.
func (r *recorder) execute(ctx context.Context, cfg trace.Config) (err error) {
	r.streams, err = stream.NewRecorder(r.writer)
	if err != nil {
		return err
	}
	r.captureGiven()
	cfg.Files, cfg.Observer, cfg.BeforeStderr, cfg.Typed = r.streams.Files, r.capture, r.streams.BeforeStderr, r.streams.Typed
	cfg.WroteStderr = r.streams.WroteStderr
	signals := catchSignals()
	defer signals.release()
	r.run.Started = time.Now().UTC()
	tracer, err := trace.Start(cfg)
	r.streams.Started()
	if err != nil {
		r.streams.Drain()
		return err
	}
	r.software = software.Open(filepath.Join(xdg.Cache(), "distro"))
	r.run.Limits, r.run.Host = currentLimits(), repo.Host(machine.Describe())
	r.supervise(ctx, tracer, signals)
	r.streams.Drain()
	r.run.Seconds = time.Since(r.run.Started).Round(time.Millisecond).Seconds()
	status, err := tracer.Status()
	if err != nil {
		return fmt.Errorf("cannot start %s: %w", r.Argv[0], explainExec(err))
	}
	r.run.Exit = exitOf(status)
	return ctx.Err()
}

// captureGiven keeps what no call of the program will name: its working
// directory, the files that it inherits open, and those wanted whole.
func (r *recorder) captureGiven() {
	for _, s := range r.streams.Named {
		op := trace.Read
		if s.Write {
			op = trace.Write
		}
		r.capture.Access(&trace.Access{Op: op, Path: string(s.Path), Follow: true, PID: os.Getpid()})
	}
	dir := string(r.run.Dir)
	r.capture.Access(&trace.Access{Op: trace.Probe, Rights: unix.X_OK, Path: dir, PID: os.Getpid()})
	for _, path := range r.Whole {
		if !filepath.IsAbs(path) {
			path = dir + "/" + path
		}
		r.capture.Whole(path)
	}
}

func exitOf(status unix.WaitStatus) repo.Exit {
	if status.Signaled() {
		return repo.Exit{Signal: int(status.Signal())}
	}
	return repo.Exit{Code: status.ExitStatus()}
}

func (r *recorder) finish(ctx context.Context) error {
	if r.Storing != nil {
		r.Storing(r.writer.Done)
	}
	if r.web != nil {
		if err := r.endWeb(); err != nil {
			return err
		}
	}
	if err := r.noteSoftware(r.capture.Files()); err != nil {
		return err
	}
	caches := results.NewCaches(string(r.run.Dir), r.run.Env)
	result, err := r.capture.Finish(caches.Hold)
	if err != nil {
		return err
	}
	if err := r.describeRun(ctx, result); err != nil {
		return err
	}
	p := &repo.Package{Description: repo.String(r.Description)}
	inputs, outputs := result.Inputs, result.Outputs
	if e := r.earlier; e != nil {
		if err := e.add(result, &r.run, caches); err != nil {
			return err
		}
		inputs, outputs = e.trees.Inputs, e.trees.Outputs
		p.Runs, p.Parts, p.Description = slices.Clone(e.pkg.Runs), e.pkg.Parts, cmp.Or(p.Description, e.pkg.Description)
	}
	p.Runs, p.Sources, p.Outputs = append(p.Runs, r.run), sourcesOf(inputs), new(repo.Tree)
	p.Inputs, err = r.writer.PutTree(inputs)
	if err != nil {
		return err
	}
	*p.Outputs, err = r.writer.PutTree(outputs)
	if err != nil {
		return err
	}
	r.summary.describe(p)
	return r.commit(ctx, p)
}

func (r *recorder) commit(ctx context.Context, p *repo.Package) (err error) {
	if r.web != nil {
		if err := r.storeWeb(ctx, p); err != nil {
			return err
		}
		r.captured = r.web.capture.Count()
	}
	r.version, err = r.writer.Commit(r.version.Name, p)
	if err != nil {
		return err
	}
	if p.HasExternal() && (r.earlier == nil || r.earlier.trusted) && repo.Trust(r.version.ID) != nil {
		r.Notify("cannot write to " + xdg.Config() + ", so its external files will need consent, as those of a stranger do")
	}
	return nil
}

func (r *recorder) describeRun(ctx context.Context, result *capture.Result) error {
	run := &r.run
	streams, caveats, err := r.streams.Finish(ctx, result.Secrets)
	if err != nil {
		return err
	}
	run.Streams, run.Processes, run.Peers = streams, result.Processes, result.Peers
	run.Caveats = slices.Concat(run.Caveats, result.Caveats, caveats)
	for list, paths := range map[*repo.Content][]string{&run.Read: result.Read, &run.Absent: result.Absent,
		&run.Staged: result.Staged, &run.Overwritten: result.Overwritten} {
		*list, err = r.writer.PutPaths(ctx, paths)
		if err != nil {
			return err
		}
	}
	return nil
}
