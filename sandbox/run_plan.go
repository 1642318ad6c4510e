package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/glob"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/scratch"
)

// ErrNoCommand means that a package holds only files, and [RunOptions] names no command.
var ErrNoCommand = errors.New("holds files but no recorded command")

// plan finds out what is to run and on what. Whatever is wrong with the options shows here, before anything runs.
func (r *rerun) plan(ctx context.Context) (err error) {
	if r.hold == nil {
		r.hold = r.archive.Hold()
	}
	r.Stdout, r.Stderr = cmp.Or(r.Stdout, io.Discard), cmp.Or(r.Stderr, io.Discard)
	if r.Notify == nil {
		r.Notify = func(string) {}
	}
	r.engines, err = r.Engine.candidates()
	if err != nil {
		return err
	}
	if err := r.openPackage(ctx); err != nil {
		return err
	}
	if err := r.planRanks(); err != nil {
		return err
	}
	if r.OutputDir != "" {
		if err := hostfs.CheckWritable(r.OutputDir); err != nil {
			return &OptionError{"OutputDir", fmt.Errorf("the output folder %s: %w", r.OutputDir, err)}
		}
	}
	r.commands, err = r.chooseCommands()
	if err != nil {
		return err
	}
	r.ignored, err = glob.Parse(r.IgnoreOutput, string(r.commands[0].Dir))
	if err != nil {
		return &OptionError{"IgnoreOutput", err}
	}
	if err := r.planCheck(); err != nil {
		return err
	}
	if err := r.openWeb(ctx); err != nil {
		return err
	}
	r.job = &engine.Job{
		Archive: r.archive, Hold: r.hold, Version: r.version, Package: r.pkg,
		Map: r.Map, Network: r.Network, AllowExternal: r.AllowExternal, AllowUnconfined: r.AllowUnconfined,
		Altered:      len(r.Command) > 0 || len(r.Env) > 0 || r.Map != nil,
		NoCache:      r.NoCache,
		DefaultModes: r.settings.DefaultModes,
		Report:       r.report, Missed: r.lacks.missed, Watcher: r.watcher,
	}
	r.preferEngines()
	if err := r.planEmulation(ctx); err != nil {
		return err
	}
	r.background.Go(r.warnOfHost)
	r.scratch, err = scratch.New()
	if err != nil {
		return err
	}
	if err := r.planHardware(ctx); err != nil || r.Edited == "" {
		return err
	}
	return r.planEdits(ctx)
}

func (r *rerun) openPackage(ctx context.Context) (err error) {
	r.version, r.pkg, err = r.hold.Open(ctx, r.Name)
	if err != nil {
		return err
	}
	if len(r.Command) == 0 {
		fetching, stop := context.WithCancel(ctx)
		r.stopFetching = stop
		go r.archive.Prefetch(fetching, r.pkg)
	}
	r.settings, err = r.archive.Settings(ctx, r.pkg)
	if err != nil {
		return err
	}
	r.result = Result{Name: r.version.Name.String(), Differences: []Difference{}}
	// A stranger's references are refused now, and not at the first read.
	_, done, err := r.archive.ViewFor(ctx, r.version, r.pkg, r.AllowExternal)
	if err == nil {
		done()
	}
	return err
}

func (r *rerun) chooseCommands() ([]repo.Run, error) {
	switch {
	case len(r.Command) > 0 && r.Check:
		return nil, errors.New("a check compares the recorded commands, so it takes no other command")
	case len(r.Command) > 0:
		run := repo.Run{Dir: "/", Umask: 0o022, UID: uint32(os.Geteuid()), GID: uint32(os.Getegid()),
			Env: []string{"PATH=/usr/local/bin:/usr/bin:/bin"}, Host: repo.Host{Hostname: "reprise"}}
		if len(r.pkg.Runs) > 0 {
			run = r.pkg.Runs[0]
		}
		run.Argv, run.Program, run.Streams, run.Exit = r.Command, repo.String(r.Command[0]), nil, repo.Exit{}
		return []repo.Run{run}, nil
	case len(r.pkg.Runs) == 0 || slices.ContainsFunc(r.pkg.Runs, func(run repo.Run) bool { return len(run.Argv) == 0 }):
		return nil, fmt.Errorf("%s %w", r.version.Name, ErrNoCommand)
	}
	return r.pkg.Runs, nil
}
