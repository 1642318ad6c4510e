package results

import (
	"errors"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/sandbox/internal/harness/glob"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// folder returns a new one, after a script has run in it.
func folder(t *testing.T, script string) string {
	t.Helper()
	cmd := exec.Command("sh", "-ec", "umask 022; "+script)
	cmd.Dir = t.TempDir()
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return cmd.Dir
}

// inputs is a tree in an archive, for upper layers to lie over.
type inputs struct {
	*testing.T
	archive *repo.Archive
	root    repo.Entry
}

func newInputs(t *testing.T, script string) inputs {
	a, err := repo.Open(filepath.Join(t.TempDir(), "archive"))
	check(t, err)
	t.Cleanup(a.Close)
	w, err := a.NewWriter()
	check(t, err)
	defer w.Close()
	tree, err := w.PutFolder(t.Context(), folder(t, script), func(string, *repo.Entry) {})
	check(t, err)
	_, err = w.Commit(repo.Name{Collection: "c", Name: "n"}, &repo.Package{Inputs: tree})
	check(t, err)
	return inputs{t, a, tree.Root}
}

// changed returns the upper layer that a script makes, and what that changes.
func (in inputs) changed(script string) (Upper, []repo.Change) {
	upper := Upper(folder(in.T, script))
	tree, err := upper.Tree(func(path string) bool { return path == "/skipped" })
	check(in.T, err)
	changes, err := Changes(in.Context(), in.archive, &in.root, tree, upper.Hash)
	check(in.T, err)
	return upper, changes
}

func (in inputs) compared(recorded, now string) Tally {
	before, want := in.changed(recorded)
	for _, c := range want {
		check(in.T, before.Hash(in.Context(), c.Path, c.New))
	}
	upper, got := in.changed(now)
	tally, err := Compare(in.Context(), want, got, upper.Hash, func(path string) bool { return path == "/ignored" })
	check(in.T, err)
	return tally
}

func TestACopyOfAnInputIsNoChange(t *testing.T) {
	const files = "mkdir d; for f in same edited touched chmodded; do echo 1 > d/$f; done; touch -d @1000 d/*;"
	_, changes := newInputs(t, files).changed(files + "echo 2 > d/edited; touch -d @1000 d/edited; touch d/touched d/new skipped; chmod 600 d/chmodded")
	var paths []string
	for _, c := range changes {
		paths = append(paths, c.Path)
	}
	if want := []string{"/d/chmodded", "/d/edited", "/d/new", "/d/touched"}; !slices.Equal(paths, want) {
		t.Errorf("got %q, want %q", paths, want)
	}
}

func TestAnOpaqueFolderDeletesWhatItLacks(t *testing.T) {
	in := newInputs(t, "mkdir d; touch d/gone")
	outputs := &repo.Node{Entry: repo.Entry{Type: repo.TypeDir, Partial: true},
		Children: []*repo.Node{{Entry: repo.Entry{Name: "d", Type: repo.TypeDir, Mode: 0o755}}}}
	changes, err := Changes(t.Context(), in.archive, &in.root, outputs, nil)
	check(t, err)
	if len(changes) != 1 || changes[0].Path != "/d/gone" || changes[0].New != nil {
		t.Errorf("got %+v", changes)
	}
}

func TestEveryKindOfMismatchIsNamed(t *testing.T) {
	tally := newInputs(t, "echo 0 > stale").compared(
		"for f in same bytes size both mode missing kind stale ignored; do echo 1 > $f; done; ln -s a link",
		"echo 1 | tee same mode extra; echo 2 | tee bytes both ignored; echo 11 > size; chmod 600 mode both; mkdir kind; ln -s b link")
	problems, onlyBytes := map[string]string{}, []string{}
	for _, m := range tally.Mismatches {
		problems[m.Path] = m.Problem
		if m.OnlyBytes() {
			onlyBytes = append(onlyBytes, m.Path)
		}
	}
	want := map[string]string{
		"/bytes": "differs", "/both": "differs", "/stale": "differs", "/size": "differs: 3 bytes; recorded: 2", "/mode": "has mode 0600; recorded: 0644",
		"/missing": "is missing", "/extra": "was not there after the recorded run", "/kind": "is a dir; recorded: a file", "/link": `points to "b"; recorded: "a"`,
	}
	if !maps.Equal(problems, want) || !slices.Equal(tally.Same, []string{"/same"}) || tally.Compared != 9 {
		t.Errorf("got %q; the same: %q, of %d", problems, tally.Same, tally.Compared)
	}
	if !slices.Equal(onlyBytes, []string{"/bytes", "/size"}) {
		t.Errorf("only the bytes differ in %q", onlyBytes)
	}
}

func TestAWithheldOutputIsNotCalledTheSame(t *testing.T) {
	upper, got := newInputs(t, "true").changed("echo 1 > key")
	want := []repo.Change{{Path: "/key", New: &repo.Entry{Type: repo.TypeFile, Withheld: true}}}
	tally, err := Compare(t.Context(), want, got, upper.Hash, func(string) bool { return false })
	check(t, err)
	if !slices.Equal(tally.Unseen, []string{"/key"}) || tally.Compared != 0 || len(tally.Same)+len(tally.Mismatches) > 0 {
		t.Errorf("got %+v", tally)
	}
}

func TestDeliveryReplacesNothingAndStaysInItsFolder(t *testing.T) {
	upper, changes := newInputs(t, "mkdir work").changed("mkdir -p work/sub; echo new > work/a; echo b > work/sub/b; chmod 4755 work/sub/b; echo c > c")
	out := folder(t, "echo mine > a")
	d, err := upper.Deliver(t.Context(), changes, "/work", out, false)
	check(t, err)
	for name, want := range map[string]string{"a": "mine\n", "a.2": "new\n", "sub/b": "b\n", "_root/c": "c\n"} {
		if got, _ := os.ReadFile(filepath.Join(out, name)); string(got) != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
	info, err := os.Stat(out + "/sub/b")
	check(t, err)
	if d.Files != 3 || !slices.Equal(d.Renamed, []string{"a.2"}) || info.Mode() != 0o755 {
		t.Errorf("got %+v, and mode %s", d, info.Mode())
	}

	d, err = upper.Deliver(t.Context(), changes, "/work", out, true)
	if err != nil || d.Dir != out+".2" {
		t.Errorf("a fresh folder is %s: %v", d.Dir, err)
	}

	outside := t.TempDir()
	_, err = upper.Deliver(t.Context(), changes, "/work", folder(t, "ln -s "+outside+" sub"), false)
	if escaped, _ := os.ReadDir(outside); err == nil || len(escaped) > 0 {
		t.Errorf("through a symlink: %v, %v", escaped, err)
	}
}

func TestCachesAndBookkeepingAreToldFromResults(t *testing.T) {
	const dir = "/home/u/.cache/.snakemake/job"
	caches := NewCaches(dir, []string{"HOME=/home/u", "XDG_CACHE_HOME=/home/u/.cache", "MPLCONFIGDIR=/mpl"})
	for path, want := range map[string]string{
		dir + "/fig.pdf": "result", dir + "/x.snakemake": "result", dir + "/work/ab/cdef/out.txt": "result", dir + "/.command.log": "result",
		dir + "/__pycache__/a.pyc": "cache", "/mpl/fonts.json": "cache", "/home/u/.ccache/x": "cache",
		"/opt/envs/fit/var/cache/fontconfig/CACHEDIR.TAG": "cache", dir + "/var/cache/fontconfig.txt": "result",
		dir + "/.snakemake/log/1.log": "bookkeeping", dir + "/.nextflow.log.3": "bookkeeping", dir + "/work/ab/cdef/.command.log": "bookkeeping",
		dir + "/n/.ipynb_checkpoints": "bookkeeping", "/home/u/.jupyter/migrated": "bookkeeping", "/home/u/.local/share/jupyter/runtime/k.json": "bookkeeping",
	} {
		got := "result"
		if caches.Hold(path) {
			got = "cache"
		} else if IsBookkeeping(path, dir) {
			got = "bookkeeping"
		}
		if got != want {
			t.Errorf("%s is %s, want %s", path, got, want)
		}
	}
}

func TestPatternsCoverWhatVariesAndNoMore(t *testing.T) {
	file := &repo.Entry{}
	mismatches := []Mismatch{
		{Path: "/tmp/x", Want: file, Got: file},
		{Path: "/w/1", Want: file}, {Path: "/w/2", Got: file},
		{Path: "/w/a[1].log", Want: file, Got: file},
		{Path: "/w/new", Got: file}, {Path: "/w/new/within", Got: file}, {Path: "/w/old", Want: file},
		{Path: "/w/run_2020-01.txt", Want: file}, {Path: "/w/run_2020-02.txt", Got: file},
	}
	patterns := Patterns(mismatches, "/w")
	if want := []string{"/tmp/x", "./1", "./2", `./a\[1\].log`, "./new", "./old", "./run_*-*.txt"}; !slices.Equal(patterns, want) {
		t.Errorf("got %q, want %q", patterns, want)
	}
	set, err := glob.Parse(patterns, "/w")
	check(t, err)
	if slices.ContainsFunc(mismatches, func(m Mismatch) bool { return !set.Match(m.Path) }) || set.Match("/w/result.txt") {
		t.Errorf("%q covers the wrong paths", set)
	}
}

type closedPipe struct{}

func (closedPipe) Write([]byte) (int, error) { return 0, io.ErrClosedPipe }

func TestATranscriptOutlastsItsReaderAndHasALimit(t *testing.T) {
	transcript := NewTranscript(closedPipe{}, t.TempDir(), 0)
	defer transcript.Close()
	_, err := io.Copy(transcript, strings.NewReader("result"))
	check(t, err)
	r, err := transcript.Open()
	check(t, err)
	if kept, _ := io.ReadAll(r); string(kept) != "result" || !transcript.Equals(&repo.Content{SHA256: layout.Sum(kept)}) {
		t.Errorf("it kept %q", kept)
	}
	transcript.limit = 10
	_, err = io.WriteString(transcript, "and more")
	check(t, err)
	if _, err := transcript.Open(); !errors.Is(err, errTooLong) {
		t.Errorf("past the limit: %v", err)
	}
}
