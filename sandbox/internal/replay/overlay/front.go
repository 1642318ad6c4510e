package overlay

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/authored"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/treecache"
)

// The front is a cached copy of the files that the recorded runs read, in a layer
// over the FUSE mount. An overlay takes a file from the first layer that has it, and
// the order of a listing from the last. So the program reads those files at the
// disk's speed, and the mount still gives the order and answers for every other name.
//
// Two things show: a folder that is in both layers has one link and the copy's size,
// and a file has the ctime and atime of its copy.

// The programs that print those. A package that ran one gets no front.
var folderInspectors = []string{"ls", "dir", "vdir", "stat", "du", "find", "tree", "ncdu", "busybox", "toybox"}

const (
	// Opening a file through FUSE costs about as much as reading this many more bytes.
	fileCost = 32 << 10
	// The author's folders are the ones that a script may inspect, so they
	// stay on the mount unless reading them there costs at least this.
	worthOwnFolders = 32 << 20
	// A run may have read little of a large file, and a server would have to send all of it.
	maxDistantFile = 64 << 20
)

// useFront gives l the front if there is a sound one. Otherwise, from a package's
// second run on, it makes one while the program runs.
func useFront(job *engine.Job, c *engine.Command, l *lowerLayer) {
	if !suitsFront(job, c, l) {
		return
	}
	front, err := treecache.Reserve(job.Version.ID)
	if err != nil {
		return
	}
	l.copies = append(l.copies, &front.Copy)
	switch {
	case front.Sound():
		l.front, job.UsedCache = front.Root, true
	case front.WantedBefore() && !front.FailedLately():
		l.fillCache = func(ctx context.Context) { _ = makeFront(ctx, job, front) } // the next run is only slower without
	}
}

func suitsFront(job *engine.Job, c *engine.Command, l *lowerLayer) bool {
	if job.NoCache || c.WillRead.Size == 0 || l.narrow {
		return false
	}
	// The front would hide what a rule puts into the mount. Only whole host paths are mounted over it.
	mountedOver := slices.DeleteFunc(l.tree.Grants(), func(g fusefs.Grant) bool { return g.Filtered })
	if len(l.tree.Rules()) != len(mountedOver)+1 || slices.ContainsFunc(job.Map.Rules(), isNotHost) {
		return false
	}
	return !slices.ContainsFunc(job.Package.Runs, func(run repo.Run) bool {
		return slices.ContainsFunc(run.Processes, func(p repo.Process) bool {
			return slices.Contains(folderInspectors, path.Base(string(p.Program)))
		})
	})
}

func isNotHost(r mountmap.Rule) bool { return r.Kind != mountmap.Host }

func makeFront(ctx context.Context, job *engine.Job, front *treecache.Optional) error {
	layout, err := authored.LayoutOf(job.Package)
	if err != nil {
		return err
	}
	files, err := frontFiles(ctx, job, layout)
	if err != nil {
		return err
	}
	wanted, size := fit(files, front.Room())
	if len(wanted) == 0 {
		return nil // an empty copy would stand in the way of a later one
	}
	donors := front.Donors()
	return front.Make(size, func(root string) error {
		done, err := job.Archive.Extract(ctx, &job.Package.Inputs.Root, root, repo.ExtractOptions{
			ForRun: true,
			Only:   func(p string) bool { return wanted[p] },
			// A further link would show on the author's files: gzip, for one, refuses such a file.
			Link: func(dirfd int, p string, e *repo.Entry) bool { return !layout.Includes(p) && donors.Link(dirfd, p, e) },
		})
		if err == nil && done.Xattrs > 0 {
			return errors.New("the cache cannot keep a folder's extended attributes")
		}
		return err
	})
}

// frontFile is one file with all of its names. Those in different layers would be different files.
type frontFile struct {
	paths []string
	size  int64
}

// frontFiles returns the files that the recorded runs read and that a copy can stand for.
func frontFiles(ctx context.Context, job *engine.Job, layout *authored.Layout) ([]frontFile, error) {
	paths, err := job.Paths(ctx, func(run *repo.Run) *repo.Content { return &run.Read })
	if err != nil {
		return nil, err
	}
	read := map[string]bool{}
	for _, p := range paths {
		read[p] = true
	}
	var system, own []frontFile
	var ownCost int64
	var scripts []repo.Content
	linked := map[string]frontFile{} // the list of reads has only one name of a file
	err = job.Archive.Walk(ctx, &job.Package.Inputs.Root, func(p string, e *repo.Entry) error {
		switch {
		case !isPlain(e) || !job.Archive.Local() && e.Size > maxDistantFile:
		case e.LinkGroup != "":
			linked[e.LinkGroup] = frontFile{append(linked[e.LinkGroup].paths, p), e.Size}
		case !read[p]:
		case !layout.Includes(p):
			system = append(system, frontFile{[]string{p}, e.Size})
		case e.Links <= 1:
			own, ownCost = append(own, frontFile{[]string{p}, e.Size}), ownCost+e.Size+fileCost
		}
		if read[p] && isScript(p, e) && layout.Includes(p) {
			scripts = append(scripts, e.Content)
		}
		return nil
	})
	for _, f := range linked {
		if slices.ContainsFunc(f.paths, func(p string) bool { return read[p] }) && !slices.ContainsFunc(f.paths, layout.Includes) {
			system = append(system, f)
		}
	}
	if ownCost < worthOwnFolders || asksForCTime(ctx, job, scripts) {
		own = nil
	}
	return append(system, own...), err
}

// isPlain reports whether e is a stored file that a copy keeps all of.
func isPlain(e *repo.Entry) bool {
	const specialBits = 0o6000
	return e.Type == repo.TypeFile && e.Known() && !e.External() && e.Trimmed == nil && e.Sparse == nil && e.Xattrs == nil &&
		e.Mode&specialBits == 0 && e.RunMode()&0o400 != 0
}

// fit returns the paths of the smallest files that have room together, with their folders.
func fit(files []frontFile, room int64) (paths map[string]bool, size int64) {
	slices.SortFunc(files, func(a, b frontFile) int { return cmp.Compare(a.size, b.size) })
	paths = map[string]bool{}
	for _, f := range files {
		const block = 4096 // which even the smallest file takes
		if size+max(f.size, block) > room {
			break
		}
		size += max(f.size, block)
		for _, p := range f.paths {
			for ; !paths[p]; p = path.Dir(p) {
				paths[p] = true
			}
		}
	}
	return paths, size
}
