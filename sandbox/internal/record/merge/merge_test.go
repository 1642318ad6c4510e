package merge

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/repo"
)

// tree builds a directory from words: NAME=CONTENT is a file, NAME? one that was
// only seen, NAME@TARGET a link, NAME/ a directory and NAME! a name with nothing
// behind it. The word "listed" says that the directory has no others.
func tree(words string) *repo.Node {
	dir := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Partial: true}}
	for _, word := range strings.Fields(words) {
		if word == "listed" {
			dir.Partial = false
			continue
		}
		at := strings.IndexAny(word, "=?@/!")
		e := repo.Entry{Name: repo.String(word[:at]), Type: repo.TypeFile}
		switch word[at] {
		case '=':
			copy(e.SHA256[:], word[at+1:])
		case '@':
			e.Type, e.Target = repo.TypeSymlink, repo.String(word[at+1:])
		case '/':
			e.Type = repo.TypeDir
		case '!':
			e.Type = repo.TypeAbsent
		}
		dir.Children = append(dir.Children, &repo.Node{Entry: e})
	}
	return dir
}

// words undoes tree.
func words(dir *repo.Node) string {
	var all []string
	for _, n := range dir.Children {
		mark := map[repo.Type]string{repo.TypeFile: "?", repo.TypeSymlink: "@", repo.TypeDir: "/", repo.TypeAbsent: "!"}[n.Type]
		if n.Known() {
			mark = "=" + strings.TrimRight(string(n.SHA256[:]), "\x00")
		}
		all = append(all, string(n.Name)+mark+string(n.Target))
	}
	if !dir.Partial {
		all = append(all, "listed")
	}
	return strings.Join(all, " ")
}

type run struct{ in, out, absent string }

func (r run) trees() Trees { return Trees{tree(r.in), tree(r.out), strings.Fields(r.absent)} }

func isCache(path string) bool { return path == "/cache" }

func TestAFurtherRunAddsWhatAReplayLacks(t *testing.T) {
	for name, c := range map[string]struct{ earlier, later, want run }{
		"a new input":                {run{in: "a=1"}, run{in: "a=1 b=2"}, run{in: "a=1 b=2"}},
		"content for what was seen":  {run{in: "a?"}, run{in: "a=1"}, run{in: "a=1"}},
		"a glance loses no content":  {run{in: "a=1"}, run{in: "a?"}, run{in: "a=1"}},
		"an output is no input":      {run{out: "o=1"}, run{in: "o=1", out: "p=2"}, run{out: "o=1 p=2"}},
		"a changed input":            {run{in: "a=1", out: "a=2"}, run{in: "a=2", out: "a!"}, run{in: "a=1", out: "a!"}},
		"a listing gives the order":  {run{in: "a=1", out: "o=1"}, run{in: "z? o? a? listed"}, run{in: "z? o! a=1 listed", out: "o=1"}},
		"a cache that is made anew":  {run{absent: "/cache"}, run{in: "cache=1"}, run{}},
		"a newer index of libraries": {run{in: "ld.so.cache=1"}, run{in: "ld.so.cache=2"}, run{in: "ld.so.cache=2"}},
		"a cache that has changed":   {run{in: "cache=1"}, run{in: "cache=2"}, run{in: "cache=1"}},
	} {
		merged := c.earlier.trees()
		conflicts, _ := Append(merged, c.later.trees(), isCache)
		if got := (run{in: words(merged.Inputs), out: words(merged.Outputs)}); got != c.want || conflicts != nil {
			t.Errorf("%s: got %+v with conflicts %v, want %+v", name, got, conflicts, c.want)
		}
	}
}

func TestWhatAReplayCannotLeadToIsAConflict(t *testing.T) {
	for _, c := range []struct {
		earlier, later run
		want           string
	}{
		{run{in: "a=1"}, run{in: "a=2"}, "has changed"},
		{run{out: "a=1"}, run{in: "a=2"}, "has changed"},
		{run{in: "a=1"}, run{in: "a/"}, "was a file after the earlier run, and is now a dir"},
		{run{in: "a@x"}, run{in: "a@y"}, "points elsewhere"},
		{run{in: "a=1"}, run{absent: "/a"}, "has been removed"},
		{run{absent: "/a"}, run{in: "a=1"}, "exists now"},
		{run{in: "a=1", out: "a!"}, run{in: "a=1"}, "exists now"},
	} {
		conflicts, _ := Append(c.earlier.trees(), c.later.trees(), isCache)
		if len(conflicts) != 1 || !strings.HasPrefix(fmt.Sprint(conflicts[0]), "{/a "+c.want) {
			t.Errorf("%+v and then %+v: got %v, want %q", c.earlier, c.later, conflicts, c.want)
		}
	}
}

func TestANewNameInAListedFolderIsReported(t *testing.T) {
	conflicts, appeared := Append(run{in: "a=1 listed"}.trees(), run{in: "b=1 cache=1"}.trees(), isCache)
	if conflicts != nil || !slices.Equal(appeared, []string{"/b"}) {
		t.Errorf("got %v and %v", conflicts, appeared)
	}
}
