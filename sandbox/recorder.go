package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/machine"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/harness/pin"
	"example.org/reprise/sandbox/internal/harness/stream"
	"example.org/reprise/sandbox/internal/record/capture"
	"example.org/reprise/sandbox/internal/record/software"
	"example.org/reprise/sandbox/internal/record/trace"
)

// recorder holds one recording while it is made.
type recorder struct {
	RecordOptions
	archive *repo.Archive
	writer  *repo.Writer
	capture *capture.Capture
	streams *stream.Recorder
	earlier *earlierRuns // nil unless appending
	web     *webRecorder // nil unless capturing

	rank       *rank    // nil unless it is one of a job
	ranksFiles []string // what all ranks have read
	ranksAdded int64    // bytes that the others have stored

	software  *software.Database
	workTrees *software.WorkTrees
	ownerOf   map[string]string   // the name of each used file's package
	inventory *software.Inventory // nil if the packages' files could not be listed
	run       repo.Run
	settings  repo.Settings
	pin       *pin.Pin // nil unless pinning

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
	if err := r.planSettings(ctx); err != nil {
		return err
	}
	r.writer, err = r.archive.NewWriter()
	if err != nil {
		return err
	}
	defer r.writer.Close()
	if err := r.planRank(&policy); err != nil {
		return err
	}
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
	if r.rank != nil {
		return r.finishRank(ctx)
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
	r.streams.EachRedirected(r.capture.Redirected)
	r.workTrees = software.WatchWorkTrees(ctx, string(r.run.Dir))
	cfg.Files, cfg.Observer, cfg.BeforeStderr, cfg.Typed = r.streams.Files, r.capture, r.streams.BeforeStderr, r.streams.Typed
	cfg.WroteStderr, cfg.RealTerminal = r.streams.WroteStderr, r.streams.RealTerminal
	signals := catchSignals()
	defer signals.release()
	cfg.Pin = r.pin
	r.run.Started = r.startTime()
	tracer, err := trace.Start(cfg)
	r.streams.Started()
	if err != nil {
		r.streams.Drain()
		return err
	}
	r.software = openSoftware()
	r.run.Host = repo.Host(machine.Describe())
	r.noteInherited()
	r.supervise(ctx, tracer, signals)
	r.streams.Drain()
	r.streams.NameRedirected(r.capture.OpenedByName)
	r.run.Seconds = time.Since(r.run.Started).Round(time.Millisecond).Seconds()
	status, err := tracer.Status()
	if err != nil {
		return fmt.Errorf("cannot start %s: %w", r.Argv[0], explainExec(err))
	}
	if r.pin != nil && r.pin.Err() != nil {
		return r.pin.Err()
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
