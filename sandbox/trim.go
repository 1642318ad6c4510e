package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.org/reprise/archive"
	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/replay/engine"
)

// DefaultTrimSize is the size from which a file is worth trimming.
const DefaultTrimSize = 16 << 20

// ErrTrimNeedsFUSE means that this host does not allow [EngineFUSE], which alone sees what a program reads.
var ErrTrimNeedsFUSE = errors.New("only the fuse engine sees which parts of a file are read, and it cannot work here")

// TrimOptions say which package to trim, and what its runs need.
type TrimOptions struct {
	Name string // [collection/]name[@version], or a package id
	// Keep are globs of files that stay whole. Relative ones start where the first command ran.
	Keep    []string
	MinSize int64 // smaller files stay whole; 0 means DefaultTrimSize
	DryRun  bool  // do all but give the new version a name

	// These are as in [RunOptions].
	Env           []string
	Map           *mountmap.Map
	Network       bool
	X11           bool
	GPU           bool
	Devices       []string
	AllowExternal bool
	Linger        time.Duration
	Notify        func(string)
}

// TrimResult is what came of trimming a package.
type TrimResult struct {
	From string `json:"from"`
	// Outcome is one of the four below. Only after the first is there a new version, and not after a dry run.
	Outcome TrimOutcome      `json:"outcome"`
	Version *archive.Version `json:"version,omitempty"`

	Files   []LargeFile `json:"files"`
	LeftOut int64       `json:"left_out"` // bytes that From has and the new version does not
	// Check is that of the last run, if there was any.
	Check *Result `json:"check,omitempty"`
}

// TrimOutcome says how trimming has ended.
type TrimOutcome string

// The outcomes.
const (
	Trimmed        TrimOutcome = "trimmed"
	NothingToTrim  TrimOutcome = "nothing to trim"
	WholeDiffers   TrimOutcome = "whole differs"   // the package does not reproduce as it is
	TrimmedDiffers TrimOutcome = "trimmed differs" // the second run differed, or read other parts than the first
)

// LargeFile is an input that was large enough to be trimmed.
type LargeFile struct {
	Path Bytes `json:"path"`
	Size int64 `json:"size"`
	Kept int64 `json:"kept"`
	// Reason says why nothing of it is left out this time.
	Reason string `json:"reason,omitempty"`
}

// Trim runs a package to see which chunks of its large files are read, and runs it again
// with only those. If both runs reproduce, it keeps that as the next version.
func Trim(ctx context.Context, public *archive.Archive, opts TrimOptions) (*TrimResult, error) {
	t := &trimming{TrimOptions: opts, archive: repo.Inside(public)}
	t.MinSize = cmp.Or(t.MinSize, DefaultTrimSize)
	if t.Notify == nil {
		t.Notify = func(string) {}
	}
	t.hold = t.archive.Hold()
	defer t.hold.Close()
	if err := t.trim(ctx); err != nil {
		return nil, err
	}
	return &t.result, nil
}

// trimming holds one call of Trim while it lasts.
type trimming struct {
	TrimOptions
	archive *repo.Archive
	hold    *repo.Hold
	from    repo.Version
	pkg     *repo.Package

	inputs *repo.Node
	large  []*largeFile
	result TrimResult
}

func (t *trimming) trim(ctx context.Context) (err error) {
	t.from, t.pkg, err = t.hold.Open(ctx, t.Name)
	if err != nil {
		return err
	}
	if t.pkg.IsJob() {
		return fmt.Errorf("%s is a job of ranks, which cannot be trimmed", t.from.Name)
	}
	if len(t.pkg.Runs) == 0 || slices.ContainsFunc(t.pkg.Runs, func(run repo.Run) bool { return len(run.Argv) == 0 }) {
		return fmt.Errorf("%s holds no recorded command, so nothing tells which parts of its files are needed", t.from.Name)
	}
	t.result = TrimResult{From: t.from.Name.String(), Outcome: NothingToTrim, Files: []LargeFile{}}
	reads, err := t.choose(ctx)
	if err != nil || reads.isIdle() {
		t.listFiles()
		return err
	}
	// An archive that cannot be written shows now, and not after a long run.
	w, err := t.archive.NewWriter()
	if err != nil {
		return err
	}
	defer w.Close()

	t.Notify("running " + t.result.From + " to see what it reads")
	same, err := t.check(ctx, t.archive.Hold(), reads)
	if err != nil || !same {
		t.result.Outcome = WholeDiffers
		return err
	}
	p, err := t.cut(ctx, w, reads)
	t.listFiles()
	if err != nil || p == nil {
		return err
	}
	return t.tryAndName(ctx, w, p)
}

func (t *trimming) tryAndName(ctx context.Context, w *repo.Writer, p *repo.Package) error {
	hold := t.archive.Hold()
	id, err := w.Propose(hold, t.from.Name, p)
	if err != nil {
		return err
	}
	t.Notify("running it again with only those parts")
	same, err := t.check(ctx, hold, nil)
	if err != nil || !same {
		t.result.Outcome = TrimmedDiffers
		return err
	}
	t.result.Outcome = Trimmed
	if t.DryRun {
		return nil
	}
	v, err := w.Name(t.from.Name.Newest(), id)
	if err != nil {
		return err
	}
	if p.HasExternal() && repo.Trusted(t.from.ID) {
		_ = repo.Trust(v.ID) // or a run asks for consent again
	}
	if repo.IsOwn(t.from.ID) {
		_ = repo.MarkOwn(v.ID) // as above
	}
	t.result.Version = &archive.Version{Name: v.Name.String(), ID: v.ID.String(), Created: v.Created}
	t.result.Check.Name = t.result.Version.Name
	return nil
}

// check runs what hold has under the package's name, and closes hold.
func (t *trimming) check(ctx context.Context, hold *repo.Hold, watcher fusefs.Watcher) (reproduced bool, err error) {
	r := &rerun{archive: t.archive, hold: hold, watcher: watcher, RunOptions: RunOptions{
		Name: t.result.From, Engine: EngineFUSE, NoCache: true, Check: true, DiscardOutputs: true,
		Env: t.Env, Map: t.Map, Network: t.Network, Linger: t.Linger, Notify: t.Notify,
		X11: t.X11, GPU: t.GPU, Devices: t.Devices,
		AllowExternal: t.AllowExternal || repo.Trusted(t.from.ID),
	}}
	result, err := r.run(ctx)
	switch {
	case errors.Is(err, engine.ErrUnavailable):
		return false, fmt.Errorf("%w: %w", ErrTrimNeedsFUSE, err)
	case err != nil:
		return false, err
	case r.interrupted.Load():
		return false, context.Canceled
	}
	// A program may pass over a failed read and still give the same results.
	for _, path := range r.lacks.gapsMet() {
		result.Verdict = "differs"
		result.Differences = append(result.Differences, Difference{Subject: Bytes(path), Problem: "was read where it is trimmed"})
	}
	result.Exit = archive.Exit(r.exit)
	t.result.Check = result
	return len(result.Differences) == 0, nil
}
