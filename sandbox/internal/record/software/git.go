package software

import (
	"cmp"
	"context"
	"maps"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
	"time"

	"example.org/reprise/internal/repo"
)

// After this long, only a work tree's commit is noted.
const gitPatience = 5 * time.Second

// WorkTrees tells which git work trees files came from.
type WorkTrees struct {
	byDir map[string]*workTree // nil for a folder in none
}

type workTree struct {
	repo.Software
	// Paths from Root, as git prints them: a folder ends in a slash.
	untracked, ignored map[string]bool
}

// WatchWorkTrees notes now the state of the tree that holds dir, since a run and
// its author will go on to change it. Other trees are known only afterwards.
func WatchWorkTrees(ctx context.Context, dir string) *WorkTrees {
	w := &WorkTrees{byDir: map[string]*workTree{"/": nil}}
	w.holding(ctx, dir)
	return w
}

// Of returns the work trees that hold any of the paths and do not ignore it. To
// have read a file that git does not track counts as a modification.
func (w *WorkTrees) Of(ctx context.Context, paths []string) []repo.Software {
	used := map[*workTree]repo.Software{}
	for _, file := range paths {
		t := w.holding(ctx, path.Dir(file))
		if t == nil || t.Version == "" || covers(t.ignored, file[len(t.Root)+1:]) {
			continue
		}
		s := cmp.Or(used[t], t.Software)
		s.Files++
		if covers(t.untracked, file[len(t.Root)+1:]) {
			s.State = "modified"
		}
		used[t] = s
	}
	return slices.SortedFunc(maps.Values(used), func(a, b repo.Software) int { return cmp.Compare(a.Root, b.Root) })
}

func covers(listed map[string]bool, file string) bool {
	for i, c := range file {
		if c == '/' && listed[file[:i+1]] {
			return true
		}
	}
	return listed[file]
}

func (w *WorkTrees) holding(ctx context.Context, dir string) *workTree {
	t, known := w.byDir[dir]
	switch {
	case known:
	case !isAutomount(dir) && exists(dir+"/.git"):
		t = describeWorkTree(ctx, dir)
	default:
		t = w.holding(ctx, path.Dir(dir))
	}
	w.byDir[dir] = t
	return t
}

func describeWorkTree(ctx context.Context, root string) *workTree {
	t := &workTree{Software: repo.Software{Manager: "git", Name: path.Base(root), Root: repo.String(root)}}
	status, err := git(ctx, root, "status", "--porcelain=v2", "-z", "--branch", "--no-ahead-behind", "--no-renames",
		"--untracked-files=normal", "--ignored=matching")
	if err != nil {
		t.Version = headCommit(root) // git is missing or slow, or distrusts another user's tree
		return t
	}
	t.parseStatus(status)
	origin, _ := git(ctx, root, "config", "--get", "remote.origin.url") // it may have none
	t.Origin = publicURL(strings.TrimSpace(origin))
	return t
}

// git leaves the tree as it is: it refreshes no index and starts no monitor.
func git(ctx context.Context, root string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, gitPatience)
	defer cancel()
	cmd := exec.CommandContext(ctx, "git", append([]string{"--no-optional-locks", "-c", "core.fsmonitor=", "-C", root}, args...)...)
	cmd.WaitDelay = time.Second
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		name, _, _ := strings.Cut(v, "=")
		return name == "GIT_DIR" || name == "GIT_WORK_TREE" || name == "GIT_INDEX_FILE" // a hook's, for its own tree
	})
	cmd.Env = append(cmd.Env, "GIT_CEILING_DIRECTORIES="+path.Dir(root))
	out, err := cmd.Output()
	return string(out), err
}

func (t *workTree) parseStatus(status string) {
	t.State, t.untracked, t.ignored = "clean", map[string]bool{}, map[string]bool{}
	for line := range strings.SplitSeq(status, "\x00") {
		switch kind, rest, _ := strings.Cut(line, " "); kind {
		case "#":
			if commit, ok := strings.CutPrefix(rest, "branch.oid "); ok && isCommit(commit) {
				t.Version = commit
			}
		case "?":
			t.untracked[rest] = true
		case "!":
			t.ignored[rest] = true
		case "1", "u":
			t.State = "modified"
		}
	}
}

// headCommit reads the commit from git's own files, or returns "".
func headCommit(root string) string {
	read := func(file string) string {
		text, _ := readManifest(file) // each of them is optional
		return strings.TrimSpace(string(text))
	}
	from := func(dir, target string) string {
		if path.IsAbs(target) {
			return target
		}
		return path.Join(dir, target)
	}
	dir := root + "/.git"
	if elsewhere, linked := strings.CutPrefix(read(dir), "gitdir: "); linked {
		dir = from(root, elsewhere)
	}
	commit := read(dir + "/HEAD")
	if ref, symbolic := strings.CutPrefix(commit, "ref: "); symbolic {
		dir = from(dir, read(dir+"/commondir"))
		before, _, packed := strings.Cut(read(dir+"/packed-refs")+"\n", " "+ref+"\n")
		commit = read(dir + "/" + ref)
		if commit == "" && packed {
			commit = before[strings.LastIndexByte(before, '\n')+1:]
		}
	}
	if !isCommit(commit) {
		return ""
	}
	return commit
}

func isCommit(text string) bool {
	return (len(text) == 40 || len(text) == 64) && strings.Trim(text, "0123456789abcdef") == ""
}
