package engine

import (
	"context"
	"os"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/mountmap"
)

// Job is a package to run, with what its user has granted.
type Job struct {
	Archive *repo.Archive
	Hold    *repo.Hold
	Version repo.Version
	Package *repo.Package

	Map           *mountmap.Map // lies over the package; may be nil
	Network       bool          // share the host's
	AllowExternal bool
	// AllowUnconfined runs a stranger's package though the kernel cannot confine it.
	AllowUnconfined bool
	// NoCache has an engine that can do without copies of earlier runs use none and make none.
	NoCache bool
	// UsedCache is set by such an engine when it has used one.
	UsedCache bool
	// Altered says that the command, its environment or its files are not the recorded ones.
	Altered bool

	DefaultModes []repo.DefaultMode

	// Report is told why a file gave EIO.
	Report func(error)
	// Missed is told of names that were looked for and that the recording never saw.
	Missed func(path string)
	// Watcher, if not nil, learns which parts of files are read. Only the fuse engine tells it.
	Watcher fusefs.Watcher
}

// Tree returns the package under the user's map, as the given user owns it.
// created reports whether the run has made a path by now.
func (j *Job) Tree(uid, gid uint32, created func(path string) bool) (*fusefs.Tree, error) {
	base := []mountmap.Rule{{Path: "/", Kind: mountmap.Package, Package: j.Version.Name.String()}}
	for _, file := range []string{"/etc/resolv.conf", "/etc/hosts"} {
		if _, err := os.Stat(file); err == nil && j.Network {
			base = append(base, mountmap.Rule{Path: file, Kind: mountmap.Host, Host: file})
		}
	}
	m, err := mountmap.New(base...)
	if err != nil {
		return nil, err
	}
	return fusefs.New(j.Archive, fusefs.Options{Map: j.Map.Over(m), AllowExternal: j.AllowExternal, Report: j.Report,
		Run: &fusefs.Run{UID: uid, GID: gid, Hold: j.Hold, Missed: j.Missed, Created: created, Watcher: j.Watcher}})
}

// Paths joins one list of paths of every recorded run.
func (j *Job) Paths(ctx context.Context, list func(*repo.Run) *repo.Content) (all []string, err error) {
	for i := range j.Package.Runs {
		paths, err := j.Archive.ReadPaths(ctx, list(&j.Package.Runs[i]))
		if err != nil {
			return nil, err
		}
		all = append(all, paths...)
	}
	return all, nil
}

// Written returns the paths of the inputs and outputs that the recorded runs wrote. An engine
// copies such a file before it is first opened, or whoever has it open for reading would not see the change.
func (j *Job) Written(ctx context.Context) (map[string]bool, error) {
	written := map[string]bool{}
	staged, err := j.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Staged })
	for _, path := range staged {
		written[path] = true
	}
	if err != nil || j.Package.Outputs == nil {
		return written, err
	}
	return written, j.Archive.Walk(ctx, &j.Package.Outputs.Root, func(path string, e *repo.Entry) error {
		if e.Type == repo.TypeFile {
			written[path] = true
		}
		return nil
	})
}
