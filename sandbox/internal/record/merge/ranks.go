package merge

import (
	"slices"
	"time"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/record/capture"
)

// Job joins the trees of ranks that ran side by side. Of the states in which they saw a
// path, the input is the oldest, unless a rank made that.
type Job struct {
	Began           time.Time
	Inputs, Outputs *repo.Node
	Caveats         []repo.Caveat

	sights  map[string]capture.Sight // of Inputs
	made    map[string]bool
	changed map[string]bool
}

// Add takes over the trees of one more rank.
func (j *Job) Add(inputs, outputs *repo.Node, sights capture.Sights) {
	if j.Inputs == nil {
		j.Inputs, j.Outputs = inputs, outputs
		j.sights, j.made, j.changed = sights.Of, map[string]bool{}, map[string]bool{}
	} else {
		j.addInput("/", j.Inputs, inputs, sights.Of)
		for _, path := range repo.JoinOutputs(j.Outputs, outputs) {
			j.note(path, "was written on several nodes, each to its own disk; the package has that of the lowest rank")
		}
	}
	for _, path := range sights.Made {
		j.made[path] = true
	}
	for path, sight := range sights.Of {
		if sight.Changed {
			j.changed[path] = true
		}
	}
}

func (j *Job) note(path, detail string) {
	const most = 100
	caveat := repo.Caveat{Kind: "ranks", Path: repo.String(path), Detail: detail}
	if len(j.Caveats) < most && !slices.Contains(j.Caveats, caveat) {
		j.Caveats = append(j.Caveats, caveat)
	}
}

// take puts n, with all below it, in the place of kept.
func (j *Job) take(path string, kept, n *repo.Node, sights map[string]capture.Sight) {
	*kept = *n
	n.Walk(path, func(path string, _ *repo.Node) { j.sights[path] = sights[path] })
}

func (j *Job) addInput(path string, kept, n *repo.Node, sights map[string]capture.Sight) {
	was, now := j.sights[path], sights[path]
	bothOld := was.CTime.Before(j.Began) && now.CTime.Before(j.Began)
	switch {
	case n.Type == repo.TypeAbsent:
	case kept.Type == repo.TypeAbsent:
		j.take(path, kept, n, sights)
	case kept.Type == repo.TypeDir && n.Type == repo.TypeDir:
		j.addDir(path, kept, n, sights)
	case kept.Type == n.Type && (bothOld || kept.Size == n.Size && kept.MTime == n.MTime):
		j.addSame(path, kept, n, now)
	case now.CTime.Before(was.CTime):
		j.take(path, kept, n, sights)
	}
}

func (j *Job) addDir(path string, kept, n *repo.Node, sights map[string]capture.Sight) {
	if now := sights[path]; now.CTime.Before(j.sights[path].CTime) {
		kept.Mode, kept.MTime, kept.Links, j.sights[path] = n.Mode, n.MTime, n.Links, now
	}
	fillDetails(&kept.Entry, &n.Entry)
	byName := kept.ByName()
	for _, child := range n.Children {
		if byName[child.Name] == nil {
			byName[child.Name] = &repo.Node{Entry: repo.Entry{Name: child.Name, Type: repo.TypeAbsent}}
			kept.Children = append(kept.Children, byName[child.Name])
		}
		j.addInput(hostfs.Join(path, string(child.Name)), byName[child.Name], child, sights)
	}
	if kept.Partial && !n.Partial {
		kept.Children, kept.Partial, kept.Dots = inOrderOf(n.Children, kept.Children), false, n.Dots
	}
}

// addSame is for two sights of one content, or of two nodes' own copies of a file.
func (j *Job) addSame(path string, kept, n *repo.Node, now capture.Sight) {
	was := j.sights[path]
	if mismatch(&kept.Entry, &n.Entry) != "" && !isSystemIndex(path) {
		j.note(path, "was not the same for all ranks; a re-run gives each the copy of the lowest")
	}
	if now.CTime.Before(was.CTime) && !was.CTime.Before(j.Began) {
		kept.Mode, kept.Links, kept.LinkGroup, was.CTime = n.Mode, n.Links, n.LinkGroup, now.CTime
	}
	switch {
	case n.Withheld:
		kept.Content, kept.Withheld, kept.Access = n.Content, true, n.Access
	case n.Known() && !kept.Known() && !kept.Withheld:
		kept.Content, kept.MTime, kept.Sparse = n.Content, n.MTime, n.Sparse
	}
	fillDetails(&kept.Entry, &n.Entry)
	was.Needed, was.Torn = was.Needed || now.Needed, was.Torn || now.Torn
	j.sights[path] = was
}

// fillDetails adds what only some ranks have asked about.
func fillDetails(kept, other *repo.Entry) {
	if kept.Access == "" {
		kept.Access = other.Access
	}
	if kept.Xattrs == nil {
		kept.Xattrs = other.Xattrs
	}
}

// Finish takes out of the inputs what the ranks made and what is the launcher's, and out of the
// outputs what changes nothing. It returns the inputs by path.
func (j *Job) Finish(isLaunchers func(path string) bool) map[string]*repo.Node {
	inputs := map[string]*repo.Node{}
	j.finishInput("/", j.Inputs, isLaunchers, inputs)
	j.Outputs.Prune("/", func(path string, n *repo.Node) bool {
		input := inputs[path]
		switch {
		case n.Type == repo.TypeAbsent:
			return input == nil
		case n.Type == repo.TypeDir && !n.Partial:
			n.Children = slices.DeleteFunc(n.Children, func(child *repo.Node) bool { return child.Type == repo.TypeAbsent })
		case n.Type == repo.TypeDir:
			return len(n.Children) == 0 && input != nil && input.Mode == n.Mode
		}
		return false
	})
	return inputs
}

func (j *Job) finishInput(path string, n *repo.Node, isLaunchers func(string) bool, inputs map[string]*repo.Node) {
	inputs[path] = n
	switch sight := j.sights[path]; {
	case n.Type != repo.TypeFile:
	case !sight.Needed && n.Size > 0:
		n.Content, n.Withheld = repo.Content{Size: n.Size}, false // it was kept as a precaution
	case sight.Torn && !n.Known():
		j.note(path, "changed before it could be kept, so the package lacks its content")
	}
	for _, child := range n.Children {
		childPath := hostfs.Join(path, string(child.Name))
		if child.Type != repo.TypeAbsent && !isLaunchers(childPath) && !j.wasMade(childPath) {
			j.finishInput(childPath, child, isLaunchers, inputs)
		} else {
			*child = repo.Node{Entry: repo.Entry{Name: child.Name, Type: repo.TypeAbsent}}
		}
	}
	if n.Partial {
		n.Children = slices.DeleteFunc(n.Children, func(child *repo.Node) bool { return child.Type == repo.TypeAbsent })
	}
}

// wasMade reports whether the oldest state in which a path was seen is a rank's work. One rank found it missing
// and made it; but before that, another may have removed an original, or have had one on its own node.
func (j *Job) wasMade(path string) bool {
	const skew = time.Minute // between the clocks of two file systems
	age := j.Began.Sub(j.sights[path].CTime)
	return j.made[path] && (age <= 0 || age < skew && !j.changed[path])
}

// Touched reports whether a rank has made or changed path, or a folder above it.
func (j *Job) Touched(path string) bool {
	for end := 1; end <= len(path); end++ {
		if (end == len(path) || path[end] == '/') && (j.made[path[:end]] || j.changed[path[:end]]) {
			return true
		}
	}
	return false
}
