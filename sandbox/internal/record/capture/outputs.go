package capture

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
)

// outputScan finds what the run has left changed.
type outputScan struct {
	*Capture
	isCache     func(path string) bool
	files       []outputFile
	otherOwners bool
}

type outputFile struct {
	output *repo.Node
	input  *repo.Node // at the same path; nil if none
	job    *job
}

// visit returns the output at n, or nil. With moved set, a directory above n
// is new or has moved, so that even an unchanged n is an output.
func (s *outputScan) visit(n *node, path string, moved bool) *repo.Node {
	moved = moved || !n.atHome()
	switch {
	case n.original == nil && !n.touched:
		return nil
	case !moved && !n.inode.dirty && n.kind == repo.TypeDir:
		return s.changedDir(n, path, n.original.Entry)
	case !moved && !n.inode.dirty:
		s.checkUntouched(n, path)
		return nil
	case s.isCache(path):
		return nil
	}
	var st unix.Stat_t
	if hostfs.Lstat(path, &st) != nil {
		return nil
	}
	out := &repo.Node{Entry: repo.Describe(n.name, &st)}
	s.noteOwner(n, &out.Entry)
	switch {
	case out.Type == repo.TypeDir && !moved:
		return s.changedDir(n, path, out.Entry)
	case out.Type == repo.TypeDir:
		s.wholeDir(n, path, out)
	case !moved && n.isAsSeen(&st):
		return nil
	case out.Type == repo.TypeSymlink:
		target, err := hostfs.Readlink(path)
		out.Target = repo.String(target)
		if err != nil {
			return nil
		}
	case out.Type == repo.TypeFile:
		s.file(n, path, out, moved)
	}
	return out
}

// checkUntouched notices an input that changed though the run only read it.
func (s *outputScan) checkUntouched(n *node, path string) {
	if !n.inode.read {
		return
	}
	var st unix.Stat_t
	err := hostfs.Lstat(path, &st)
	if err == nil && n.isAsSeen(&st) {
		return
	}
	// Removing another hard link moves the ctime too.
	if err != nil || repo.Describe("", &st).MTime != n.original.MTime || st.Size != n.original.Size {
		s.notes.changed(path)
	}
}

// changedDir returns the changes within a directory that is still in its place.
func (s *outputScan) changedDir(n *node, path string, now repo.Entry) *repo.Node {
	out := &repo.Node{Entry: now}
	out.Partial, out.Access = true, ""
	var originals map[string]bool
	for _, name := range slices.Sorted(maps.Keys(n.children)) {
		child, childPath := n.children[name], hostfs.Join(path, name)
		if o := s.visit(child, childPath, false); o != nil {
			out.Children = append(out.Children, o)
			continue
		}
		if child.atHome() || !child.touched {
			continue
		}
		if originals == nil {
			originals = map[string]bool{}
			for _, o := range n.dir.originals {
				originals[string(o.original.Name)] = true
			}
		}
		if originals[name] && !s.isCache(childPath) {
			out.Children = append(out.Children, &repo.Node{Entry: repo.Entry{Name: repo.String(name), Type: repo.TypeAbsent}})
		}
	}
	if out.Children == nil && now.Mode == n.original.Mode && n != s.root {
		return nil
	}
	return out
}

// wholeDir fills in a directory that is new or has moved. Of one that moved,
// only the known entries count: a re-run has no others.
func (s *outputScan) wholeDir(n *node, path string, out *repo.Node) {
	names := slices.Collect(maps.Keys(n.children))
	if n.original == nil {
		dir, err := hostfs.Open(path)
		if err == nil {
			names, err = dir.Names()
			dir.Close()
		}
		if err != nil {
			s.notes.unkept(path, err)
		}
	}
	slices.Sort(names)
	for _, name := range names {
		child := n.children[name]
		if child == nil {
			child = &node{parent: n, name: name, touched: true}
		}
		if o := s.visit(child, hostfs.Join(path, name), true); o != nil {
			out.Children = append(out.Children, o)
		}
	}
}

func (s *outputScan) file(n *node, path string, out *repo.Node, moved bool) {
	f := outputFile{output: out, job: &job{order: &order{path: path, seen: &out.Entry}}}
	if n.original != nil {
		if n.inode.job == nil && !n.inode.dirty && (s.policy.Job == nil || !s.isNew(n)) {
			return // a large file that only moved with its directory
		}
		if !moved && s.policy.Job == nil { // a rank's input may be another's output
			f.input = n.original
		}
	}
	// A credential that was renamed is still one.
	if !s.withhold(f.job, path) && (n.original == nil || !s.withhold(f.job, n.originalPath())) {
		if !s.policy.keeps(path) {
			f.job.scan = s.policy.Secrets
		}
		if !s.isTaken(f.job, "output") {
			s.submit(f.job)
		}
	}
	s.files = append(s.files, f)
}

// finish drops the files that turn out to be as they were. The inputs are complete by now.
func (s *outputScan) finish(r *Result) error {
	same := map[*repo.Node]bool{}
	for _, f := range s.files {
		if err := s.apply(f.job, &f.output.Entry); err != nil {
			return err
		}
		if f.input != nil && len(repo.Change{Old: &f.input.Entry, New: &f.output.Entry}.Aspects()) == 0 {
			same[f.output] = true
		}
	}
	r.Outputs.Prune("/", func(_ string, n *repo.Node) bool { return same[n] })
	return nil
}
