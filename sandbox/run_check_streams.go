package sandbox

import (
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/compare"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/harness/stream"
	"example.org/reprise/sandbox/internal/replay/results"
)

// streamPaths stand for the streams among the outputs to ignore.
var streamPaths = [...]string{1: "/dev/stdout", 2: "/dev/stderr"}

// printed is what one command of a check has printed.
type printed struct {
	run            *repo.Run
	of             string // tells the command from the others, if there are any
	stdout, stderr *results.Transcript
}

// transcribe makes the next command's ends keep what passes through them.
func (r *rerun) transcribe(run *repo.Run, ends *stream.Ends) {
	p := printed{run: run}
	if r.rank != nil {
		p.of = fmt.Sprint(" of rank ", len(r.check.printed))
	} else if len(r.commands) > 1 {
		p.of = fmt.Sprint(" of run ", len(r.check.printed)+1)
	}
	p.stdout = results.NewTranscript(ends.Out, r.scratch.Path, recordedStream(run, 1).Content.Size)
	p.stderr = results.NewTranscript(ends.Err, r.scratch.Path, recordedStream(run, 2).Content.Size)
	ends.Out, ends.Err = p.stdout, p.stderr
	r.check.printed = append(r.check.printed, p)
}

func (c *checkState) close() {
	for _, p := range c.printed {
		p.stdout.Close()
		p.stderr.Close()
	}
}

// recordedStream returns one without content for a descriptor that was closed.
func recordedStream(run *repo.Run, fd int) *repo.Stream {
	if s := run.Stream(fd); s != nil {
		return s
	}
	return &repo.Stream{FD: fd}
}

// checkCommand compares the exit status and standard output of the command that has just ended.
func (r *rerun) checkCommand(ctx context.Context) error {
	p := r.check.printed[len(r.check.printed)-1]
	if r.exit != p.run.Exit {
		r.differs("exit status"+p.of, fmt.Sprintf("is %d; recorded: %d", r.exit.Status(), p.run.Exit.Status()))
	}
	switch s := recordedStream(p.run, 1); {
	case slices.Contains(r.ignored, streamPaths[1]):
	case s.Withheld:
		r.warn("standard output%s held a secret and was not kept, so it was not compared", p.of)
	case s.Path != "": // it is compared as the file that it leads to
	case s.Content.Known():
		r.checkStream(ctx, s, p.stdout, p.of)
	}
	return ctx.Err()
}

// checkStream leaves out a stream that was empty both times, which shows nothing.
func (r *rerun) checkStream(ctx context.Context, s *repo.Stream, now *results.Transcript, of string) {
	found := r.weighStream(ctx, s, now)
	if s.Content.Size > 0 || now.Size() > 0 {
		r.check.sawResult = true
		r.note(s.Name()+of, found)
	}
	if found.Verdict == Different && !slices.Contains(r.result.Varying, streamPaths[s.FD]) {
		r.result.Varying = append(r.result.Varying, streamPaths[s.FD])
	}
}

func (r *rerun) weighStream(ctx context.Context, s *repo.Stream, now *results.Transcript) compare.Result {
	if now.Equals(&s.Content) {
		return compare.Result{Verdict: Identical}
	}
	text, err := now.Open()
	if err != nil {
		return incomparable(err)
	}
	return r.weigh(ctx, "", &s.Content, text)
}

// checkStderr lets standard error decide only if the run has no other result.
func (r *rerun) checkStderr(ctx context.Context) {
	decides := !r.check.sawResult && !slices.Contains(r.ignored, streamPaths[2])
	for _, p := range r.check.printed {
		switch s := recordedStream(p.run, 2); {
		case !s.Content.Known():
		case s.Kind == repo.StreamTerminal && s.Content.Size == 0: // the recording may not have seen all
		case decides:
			r.checkStream(ctx, s, p.stderr, p.of)
		case r.Report != nil:
			r.check.page.StderrDiff += r.weighStream(ctx, s, p.stderr).Diff
		}
	}
}
