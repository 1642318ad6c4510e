package software

import (
	"strings"
	"testing"
)

// checkout returns a work tree with one commit, after a script has run in it.
func checkout(t *testing.T, script string) (root, commit string) {
	t.Helper()
	need(t, "git")
	root = mergedRoot(t) + "/paper"
	write(t, root+"/src/a.py", "1")
	write(t, root+"/.gitignore", "data/\n")
	return root, strings.TrimSpace(run(t, "sh", "-ec", `cd "$0"; git init -q; git add .; git -c user.name=a -c user.email=a@example.org commit -qm 1
		git remote add origin https://token@git.example.org/paper; git rev-parse HEAD; `+script, root))
}

func TestAWorkTreeIsNotedWithItsCommitAndChanges(t *testing.T) {
	for _, c := range []struct{ script, read, want string }{
		{"", "src/a.py", "clean"},
		{"touch notes.txt", "src/a.py", "clean"},
		{"echo 2 >src/a.py", "src/a.py", "modified"},
		{"git mv .gitignore other", "src/a.py", "modified"},
		{"mkdir new; touch new/b.py", "new/b.py", "modified"},
		{"mkdir data; touch data/x", "data/x", ""},
	} {
		root, commit := checkout(t, c.script)
		got := WatchWorkTrees(t.Context(), "/").Of(t.Context(), []string{root + "/" + c.read})
		if c.want == "" && len(got) == 0 {
			continue
		}
		if len(got) != 1 || got[0].State != c.want || got[0].Version != commit || got[0].Origin != "https://git.example.org/paper" {
			t.Errorf("%s: got %v, want %q at %s", c.script, got, c.want, commit)
		}
	}
}

func TestTheWorkingTreeIsNotedAsItWasBeforeTheRun(t *testing.T) {
	root, _ := checkout(t, "")
	trees := WatchWorkTrees(t.Context(), root+"/src")
	write(t, root+"/src/a.py", "2")
	if got := trees.Of(t.Context(), []string{root + "/src/a.py"}); len(got) != 1 || got[0].State != "clean" {
		t.Errorf("got %v", got)
	}
}

func TestWithoutGitTheCommitIsStillKnown(t *testing.T) {
	for script, tree := range map[string]string{"": "", "git pack-refs --all": "", "git checkout -q --detach": "", "git worktree add -q linked": "/linked"} {
		t.Run(script, func(t *testing.T) {
			root, commit := checkout(t, script)
			t.Setenv("PATH", "")
			got := WatchWorkTrees(t.Context(), "/").Of(t.Context(), []string{root + tree + "/src/a.py"})
			if len(got) != 1 || got[0].Version != commit || got[0].State != "" {
				t.Errorf("got %v, want %s", got, commit)
			}
		})
	}
}
