package sandbox

import (
	"cmp"
	"context"
	"io"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/pin"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/harness/stream"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// prepared is a command whose streams and proxy stand ready for any engine.
type prepared struct {
	engine.Command
	run    *repo.Run
	player *stream.Player
	proxy  *runProxy // nil if it needs none
}

// prepare readies the index'th command. Executing it releases what it holds.
func (r *rerun) prepare(ctx context.Context, index int) (_ *prepared, err error) {
	run := &r.commands[index]
	p := &prepared{run: run}
	p.Spec = r.describeProgram(run)
	r.handDown(&p.Spec, index)
	if err := r.limitCores(&p.Command, &run.Host); err != nil {
		return nil, err
	}
	if err := r.emulate(&p.Command); err != nil {
		return nil, err
	}
	r.hardware.give(&p.Command)
	p.proxy, err = r.newProxy(ctx, run, index)
	if err != nil {
		return nil, err
	}
	ends := stream.Ends{In: r.Stdin, Out: r.Stdout, Err: io.MultiWriter(&r.lacks, &r.full, r.Stderr)}
	if r.Check {
		r.transcribe(run, &ends)
	}
	p.player, err = stream.NewPlayer(ctx, r.archive, run.Streams, ends, r.scratch.Path)
	if err != nil {
		p.proxy.close()
		return nil, err
	}

	if seed, pinned := r.settings.Seeds[index+1]; pinned && len(r.Command) == 0 {
		p.Pin = &pin.Config{Seed: seed, Start: run.Started, Emulated: p.Emulator != nil}
		r.Notify("this run is pinned: its random bytes come from the package, and its clock starts at " + run.Started.Format(time.RFC3339))
	}
	p.Files, p.Passed = p.player.Files, p.player.Passed
	if len(r.Command) == 0 {
		p.WillRead = run.Read
	} else {
		p.NeedsTmp = true
	}
	if p.proxy != nil {
		p.Env = withEnv(p.Env, p.proxy.env)
		p.Overlaid, p.ProxyPort, p.ServeProxy = append(p.Overlaid, p.proxy.files...), p.proxy.port, p.proxy.serve
	}
	p.Env = withEnv(p.Env, r.Env)
	return p, nil
}

func (r *rerun) describeProgram(run *repo.Run) program.Spec {
	path := string(run.Program)
	if len(r.Command) == 0 && !strings.Contains(path, "/") {
		path = "./" + path // found through an empty entry of PATH
	}
	return program.Spec{
		Path: path, Argv: run.Argv, Env: run.Env, Dir: string(run.Dir), Umask: int(run.Umask),
		UID: run.UID, GID: run.GID, Hostname: run.Host.Hostname,
		Linger: cmp.Or(r.Linger, DefaultLinger),
	}
}
