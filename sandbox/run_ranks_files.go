package sandbox

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/results"
)

// On one node, all ranks write to one overlay. An overlay cannot span nodes, so a job on several
// gets a real copy, in the meeting's folder, of each folder that its ranks shared and wrote to.
// They then see each other's writes and locks just as the cluster's file system shows them.
// What a node writes elsewhere stays on its own disk, and joins the rest at the end.

// jobFiles is where the shared folders lie, at their full paths. In the end all outputs do.
func (r *rerun) jobFiles() string { return r.rank.meeting.Path("files") }

func (r *rerun) spansNodes() bool { return slices.Max(r.rank.meeting.Nodes()) > 0 }

// sharedFolders leaves out those that the user's map has replaced.
func (r *rerun) sharedFolders() []string {
	if !r.spansNodes() {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(r.settings.Job.Shared), func(folder string) bool {
		_, ruled := r.job.Map.Resolve(folder)
		return ruled
	})
}

// shareFolders adds them to a node's sandbox. Rank 0 also makes them.
func (r *rerun) shareFolders(ctx context.Context, c *engine.Command) error {
	folders := r.sharedFolders()
	for _, folder := range folders {
		if folder == "/" {
			return errors.New("the ranks wrote into / itself, which nodes cannot share; run the job on one node")
		}
		// A symlink on the way would lead the mount to the host's files.
		e, found, err := r.archive.Resolve(ctx, &r.pkg.Inputs.Root, folder, false)
		if err != nil || found != folder || e.Type != repo.TypeDir {
			return fmt.Errorf("%s: its shared folder %.200q is not a folder of the package", r.version.Name, folder)
		}
		c.Shared = append(c.Shared, engine.HostFile{Path: folder, Host: r.jobFiles() + folder})
	}
	if r.rank.Number > 0 || !r.spansNodes() {
		return nil
	}
	overwritten, err := r.archive.ReadPaths(ctx, &r.pkg.Runs[0].Overwritten)
	if err != nil {
		return err
	}
	a, done, err := r.archive.ViewFor(ctx, r.version, r.pkg, r.AllowExternal)
	if err != nil {
		return err
	}
	defer done()
	slices.Sort(overwritten)
	_, err = a.Extract(ctx, &r.pkg.Inputs.Root, r.jobFiles(), repo.ExtractOptions{
		ForRun: true,
		Only: func(p string) bool {
			return slices.ContainsFunc(folders, func(folder string) bool { return hostfs.Within(p, folder) || hostfs.Within(folder, p) })
		},
		StubMode: func(p string, e *repo.Entry) repo.Mode {
			switch _, found := slices.BinarySearch(overwritten, p); {
			case !found:
				return 0
			case r.job.Altered:
				return e.RunMode() & 0o222 // a changed run might read the hole first
			default:
				return e.RunMode()
			}
		},
	})
	return err
}

func isWithinAny(p string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return hostfs.Within(p, folder) })
}

func (r *rerun) nodeFiles(rank int) string { return r.rank.meeting.Path(fmt.Sprint("node.", rank)) }

// exportOutputs copies what this node's ranks wrote to its own disk into the meeting's folder, and describes it.
func (r *rerun) exportOutputs(ctx context.Context) (*repo.Node, error) {
	isCache, folders := r.cacheTest(), r.sharedFolders()
	outputs, err := r.session.Outputs(func(p string) bool { return isCache(p) || isWithinAny(p, folders) })
	if err != nil {
		return nil, err
	}
	changes, err := r.changes(ctx, outputs, r.upper.Hash, isCache)
	if err != nil {
		return nil, err
	}
	changed := map[string]bool{}
	for _, c := range changes {
		changed[c.Path] = true
	}
	// An input that was only staged must not hide another node's change to it.
	var dropStaged func(at string, dir *repo.Node)
	dropStaged = func(at string, dir *repo.Node) {
		dir.Children = slices.DeleteFunc(dir.Children, func(n *repo.Node) bool {
			p := hostfs.Join(at, string(n.Name))
			if n.Partial {
				dropStaged(p, n)
			}
			return n.Type != repo.TypeDir && !changed[p]
		})
	}
	dropStaged("/", outputs)
	// Nor may a folder that was only copied up bring back one that another node has removed.
	outputs.Prune("/", func(p string, n *repo.Node) bool { return n.Partial && len(n.Children) == 0 && !changed[p] })
	outputs.Walk("/", func(p string, n *repo.Node) {
		if n.Type == repo.TypeFile && err == nil {
			err = errors.Join(r.upper.Hash(ctx, p, &n.Entry), copyOut(string(r.upper)+p, r.nodeFiles(r.rank.Number)+p, n))
		}
	})
	return outputs, err
}

func copyOut(from, to string, n *repo.Node) error {
	if err := os.MkdirAll(path.Dir(to), 0o700); err != nil {
		return err
	}
	f, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if n.Mode&^0o111 != 0 || n.Sparse == nil { // else it stands for a metadata-only input, and is one hole
		err = copyFile(f, from)
	}
	return errors.Join(err, f.Truncate(n.Size), f.Close(), os.Chtimes(to, n.MTime.Time(), n.MTime.Time()))
}

// gatherOutputs makes the session and the upper layer those of the whole job, on rank 0.
func (r *rerun) gatherOutputs(ctx context.Context, outcomes []rankOutcome) (err error) {
	r.noteFullScratch()
	if !r.spansNodes() {
		return nil
	}
	outcomes[0].Outputs, err = r.exportOutputs(ctx)
	if err != nil {
		return err
	}
	r.upper = results.Upper(r.jobFiles())
	isCache := r.cacheTest()
	all, err := r.upper.Tree(func(p string) bool { return isCache(p) || slices.Contains(r.session.Granted(), p) })
	if err != nil {
		return err
	}
	folders := r.sharedFolders()
	all.Walk("/", func(p string, n *repo.Node) {
		if isWithinAny(p, folders) {
			n.Partial = false // what is missing there was removed
		}
	})
	for rank, outcome := range outcomes {
		if outcome.Outputs == nil {
			continue
		}
		if err := r.adoptFiles(rank, outcome.Outputs); err != nil {
			return err
		}
		for _, p := range repo.JoinOutputs(all, outcome.Outputs) {
			r.warn("several nodes wrote their own %s, and only that of the lowest rank is compared and kept", p)
		}
	}
	r.session = &jobSession{Session: r.session, rerun: r, outputs: all}
	return nil
}

// adoptFiles moves a node's files among the job's, unless an earlier node had their names.
// All of them lie outside the shared folders, so no symlink of the program's is on the way.
func (r *rerun) adoptFiles(rank int, outputs *repo.Node) (err error) {
	outputs.Walk("/", func(p string, n *repo.Node) {
		to := r.jobFiles() + p
		if _, statErr := os.Lstat(to); n.Type == repo.TypeFile && err == nil && errors.Is(statErr, fs.ErrNotExist) {
			err = errors.Join(os.MkdirAll(path.Dir(to), 0o700), os.Rename(r.nodeFiles(rank)+p, to))
		}
	})
	return err
}

// jobSession is the session of the first node, with the outputs of all.
type jobSession struct {
	engine.Session
	rerun   *rerun
	outputs *repo.Node
}

func (s *jobSession) Outputs(func(string) bool) (*repo.Node, error) { return s.outputs, nil }

// Keep moves the outputs out of the meeting's folder, to one that is not hidden.
func (s *jobSession) Keep() {
	dir, name := path.Split(s.rerun.rank.meeting.Dir)
	if kept := dir + strings.TrimPrefix(name, "."); os.Rename(s.rerun.jobFiles(), kept) == nil {
		s.rerun.upper = results.Upper(kept)
	}
}
