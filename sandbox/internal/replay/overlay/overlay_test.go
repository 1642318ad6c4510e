package overlay

import (
	"errors"
	"maps"
	"os"
	"slices"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/mountmap"
	"example.org/reprise/sandbox/internal/harness/program"
	"example.org/reprise/sandbox/internal/replay/engine"
	"example.org/reprise/sandbox/internal/replay/results"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

// newJob returns a package whose run renamed /moved, changed /db and made /new.
func newJob(t *testing.T, rules ...mountmap.Rule) *engine.Job {
	t.Helper()
	a := repotest.New(t)
	inputs := repotest.Files{"moved/f": "1", "db": "old", "same": "2", "bin/narrow": "\x7fELF\x01", "bin/wide": "\x7fELF\x02"}
	v, p := repotest.Add(t, a, "data/p", inputs, func(w *repo.Writer, p *repo.Package) {
		outputs, err := w.PutFolder(t.Context(), repotest.Files{"db": "new", "new": "3"}.Write(t), nil)
		repotest.Must(t, err)
		staged, err := w.PutPaths(t.Context(), []string{"/moved", "../outside"})
		repotest.Must(t, err)
		p.Outputs, p.Runs = &outputs, []repo.Run{{Staged: staged}}
	})
	m, err := mountmap.New(rules...)
	repotest.Must(t, err)
	hold := a.Hold()
	t.Cleanup(hold.Close)
	return &engine.Job{Archive: a, Hold: hold, Version: v, Package: p, Map: m}
}

func staged(t *testing.T, job *engine.Job) (paths []string) {
	t.Helper()
	s := &session{job: job, upper: results.Upper(t.TempDir() + "/upper")}
	if err := s.stage(t.Context(), false); errors.Is(err, errors.ErrUnsupported) {
		testenv.Lacks(t, "the temporary folder takes no user xattrs")
	} else {
		repotest.Must(t, err)
	}
	for _, path := range []string{"/moved/f", "/db", "/same", "/new"} {
		if _, err := os.Stat(string(s.upper) + path); err == nil {
			paths = append(paths, path)
		}
	}
	return paths
}

func TestWhatTheRunMovesOrRewritesIsStagedUnlessTheUserHasReplacedIt(t *testing.T) {
	if got, want := staged(t, newJob(t)), []string{"/moved/f", "/db"}; !slices.Equal(got, want) {
		t.Errorf("staged %q, want %q", got, want)
	}
	mine := mountmap.Rule{Path: "/moved/f", Kind: mountmap.Host, Host: t.TempDir()}
	if got, want := staged(t, newJob(t, mine)), []string{"/db"}; !slices.Equal(got, want) {
		t.Errorf("under a rule, staged %q, want %q", got, want)
	}
}

func TestA32BitProgramIsNoticed(t *testing.T) {
	job := newJob(t)
	for path, want := range map[string]bool{"/bin/wide": false, "narrow": true, "/nowhere": false} {
		if got := runsNarrowPrograms(t.Context(), job, &engine.Command{Spec: program.Spec{Path: path, Dir: "/bin"}}); got != want {
			t.Errorf("%s: %t", path, got)
		}
	}
}

func TestTheTreeEngineLeavesAMapThatItCannotFollowToAnother(t *testing.T) {
	s := &session{job: newJob(t, mountmap.Rule{Path: "/db", Kind: mountmap.Deny}), fill: extract}
	if _, err := s.prepare(t.Context(), &engine.Command{}); !errors.Is(err, engine.ErrUnavailable) || !errors.Is(err, ErrRule) {
		t.Errorf("got %v", err)
	}
}

func TestAFrontTakesTheSmallestFilesThatFitAndTheirFolders(t *testing.T) {
	paths, size := fit([]frontFile{{[]string{"/big/f"}, 90000}, {[]string{"/a/b/f"}, 10}, {[]string{"/g", "/h"}, 20000}}, 100000)
	if got, want := slices.Sorted(maps.Keys(paths)), []string{"/", "/a", "/a/b", "/a/b/f", "/g", "/h"}; !slices.Equal(got, want) || size != 4096+20000 {
		t.Errorf("got %q of %d bytes, want %q", got, size, want)
	}
}
