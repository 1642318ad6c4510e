package sandbox

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
)

const (
	maxMissed = 100_000
	maxHints  = 5 // of each kind
)

// lacks collects what a run wanted and the package did not have.
type lacks struct {
	mu    sync.Mutex
	paths []string
}

func (l *lacks) missed(path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.paths) < maxMissed {
		l.paths = append(l.paths, path)
	}
}

// report tells the user at once why a file gave EIO.
func (r *rerun) report(err error) {
	file, ok := errors.AsType[*fusefs.FileError](err)
	if !ok || !errors.Is(err, repo.ErrMetadataOnly) {
		r.Notify(err.Error())
		return
	}
	r.Notify(fmt.Sprintf("%s is metadata only: the recorded run saw it but never read it. %s", file.Path, r.cure(file.Path)))
}

func (r *rerun) cure(path string) string {
	return fmt.Sprintf("Record again with --whole %s, add a run that reads it with `record --append -n %s`, or supply it with -M %[1]s=FILE",
		path, r.version.Name.Newest())
}

// hints names what a run that failed or differed may have lacked.
func (r *rerun) hints(ctx context.Context) (hints []string) {
	hints = r.outputHints(ctx)
	for _, path := range r.neverRecorded(ctx) {
		if len(r.Command) > 0 && strings.HasSuffix(path, "/"+r.Command[0]) {
			continue // on the way along PATH
		}
		hints = append(hints, fmt.Sprintf("%s was looked for, and was never recorded. %s", path, r.cure(path)))
	}
	if caveat := r.engines[0].Caveat(); caveat != "" {
		hints = append(hints, caveat)
	}
	for _, run := range r.pkg.Runs {
		for _, name := range run.Withheld {
			if !slices.ContainsFunc(r.Env, func(v string) bool { return strings.HasPrefix(v, name+"=") }) {
				hints = append(hints, fmt.Sprintf("the variable %s was left out as a secret; supply it with -e %[1]s=VALUE", name))
			}
		}
		for _, c := range run.Caveats[:min(len(run.Caveats), maxHints)] {
			hint := "when recorded: " + c.String()
			if c.Kind == repo.CaveatSecret {
				hint += fmt.Sprintf("; supply it with -M %s=FILE", c.Path)
			}
			hints = append(hints, hint)
		}
		if len(run.Peers) > 0 && !r.Network {
			hints = append(hints, fmt.Sprintf("the recorded run contacted %s; --net gives it the network", run.Peers[0].Address))
		}
	}
	return slices.Compact(hints)
}

// outputHints covers two common surprises, in which the package lacks nothing.
func (r *rerun) outputHints(ctx context.Context) (hints []string) {
	for i := 0; i < len(r.Command) && r.pkg.Outputs != nil && len(r.pkg.Runs) > 0 && len(hints) == 0; i++ {
		path := r.Command[i]
		if !filepath.IsAbs(path) {
			path = filepath.Join(string(r.pkg.Runs[0].Dir), path)
		}
		isFile := func(tree *repo.Tree) bool {
			e, _, err := r.archive.Resolve(ctx, &tree.Root, path, true)
			return err == nil && e.Type == repo.TypeFile
		}
		if isFile(r.pkg.Outputs) && !isFile(&r.pkg.Inputs) {
			hints = append(hints, fmt.Sprintf("%s is an output, and another command starts from the state before the recorded run. Supply it with -M %[1]s=FILE", path))
		}
	}
	changed := func(d Difference) bool {
		return strings.HasPrefix(string(d.Subject), "/") && strings.HasPrefix(d.Problem, "differs") && d.Largest == 0 && !r.Exact
	}
	if all := r.result.Differences; len(all) > 0 && !slices.ContainsFunc(all, func(d Difference) bool { return !changed(d) }) {
		hints = append(hints, "if a file is only a log, --ignore-output GLOB leaves it out of the check")
	}
	return hints
}

// neverRecorded picks the likeliest of the paths that were missed. Programs try
// many in vain, so those that exist on this machine come first, then the latest.
func (r *rerun) neverRecorded(ctx context.Context) []string {
	absent, _ := r.job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Absent }) // then there are more hints
	known := map[string]bool{}
	for _, path := range absent {
		known[path] = true
	}
	r.lacks.mu.Lock()
	defer r.lacks.mu.Unlock()
	var here, elsewhere []string
	for _, path := range slices.Backward(r.lacks.paths) {
		if known[path] || engine.Makes(path) || r.session.Created(path) || isTranslation(path) {
			continue
		}
		known[path] = true
		if _, err := os.Lstat(path); err == nil {
			here = append(here, path)
		} else {
			elsewhere = append(elsewhere, path)
		}
	}
	missed := slices.Concat(here[:min(len(here), maxHints)], elsewhere)
	return missed[:min(len(missed), max(maxHints, min(len(here), maxHints)+2))]
}

// explain names the files that a program which could not start may have lacked.
func (r *rerun) explain(ctx context.Context, err error) error {
	if _, ok := errors.AsType[*StartError](err); !ok {
		return err
	}
	for _, path := range r.neverRecorded(ctx) {
		if _, statErr := os.Lstat(path); statErr == nil {
			r.Notify(fmt.Sprintf("%s was never recorded. %s", path, r.cure(path)))
		}
	}
	return err
}

// isTranslation knows what a program looks for only to word its complaint.
func isTranslation(path string) bool {
	return strings.HasPrefix(path, "/usr/share/locale") || strings.HasSuffix(path, "/gconv")
}
