package audit

import (
	"os"
	"slices"
	"testing"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/layout"
)

// world is an archive with the versions x@1 and x@2, and a user of its own.
type world struct {
	*testing.T
	archive *repo.Archive
	here    *copies.Site
	x       []repo.Version
}

func newWorld(t *testing.T) *world {
	w := &world{T: t}
	w.becomeAnother()
	var err error
	w.archive, err = Open(t.TempDir(), func(text string) { t.Log(text) })
	w.must(err)
	w.here = copies.Own(w.archive.Dir())
	for _, text := range []string{"one", "two"} {
		v, _ := repotest.Add(t, w.archive, "x", repotest.Files{"f": text})
		w.x = append(w.x, v)
	}
	return w
}

func (w *world) must(err error) {
	w.Helper()
	repotest.Must(w, err)
}

// becomeAnother gives the test a new key and record, until back is called.
func (w *world) becomeAnother() (back func()) {
	before := os.Getenv("XDG_CONFIG_HOME")
	w.Setenv("XDG_CONFIG_HOME", w.TempDir())
	return func() { w.Setenv("XDG_CONFIG_HOME", before) }
}

func (w *world) path(rel string) string { return w.archive.Dir() + "/" + rel }

func (w *world) write(rel string, data []byte) {
	w.must(atomicfile.Write(w.path(rel), data, atomicfile.Options{}))
}

func (w *world) evidence() *Evidence {
	e, err := gatherHere(w.Context(), w.archive, w.here)
	w.must(err)
	return e
}

// finds checks the kinds of what an audit finds.
func (w *world) finds(want ...Kind) *Report {
	w.Helper()
	set, err := copies.Of(w.archive)
	w.must(err)
	r, err := Audit(w.Context(), set)
	w.must(err)
	var got []Kind
	for _, f := range r.Findings {
		got = append(got, f.Kind)
	}
	if !slices.Equal(got, want) {
		w.Errorf("want %v, got %v", want, r.Findings)
	}
	return r
}

func TestEachChangeToANameIsFoundAndUndone(t *testing.T) {
	for name, c := range map[string]struct {
		tamper func(w *world, newest string)
		want   Kind
	}{
		"another package": {func(w *world, path string) {
			w.write(path, repo.Version{Name: w.x[1].Name, ID: layout.Sum(nil)}.Encode())
		}, Swapped},
		"an earlier package": {func(w *world, path string) {
			w.write(path, repo.Version{Name: w.x[1].Name, ID: w.x[0].ID}.Encode())
		}, RolledBack},
		"deleted": {func(w *world, path string) { w.must(os.Remove(w.path(path))) }, RolledBack},
		"removed by a stranger": {func(w *world, _ string) {
			defer w.becomeAnother()()
			_, err := w.archive.Remove(w.x[1])
			w.must(err)
		}, RolledBack},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			c.tamper(w, copies.NamePath(w.x[1].Name, false))
			w.finds(c.want)
			_, err := w.evidence().Restore(t.Context(), w.x[1].Name, "")
			w.must(err)
			w.finds()
		})
	}
}

func TestGCSparesALoggedPackageThatHasLostItsName(t *testing.T) {
	w := newWorld(t)
	w.must(os.Remove(w.path(copies.NamePath(w.x[0].Name, false))))
	if freed, spared, err := GC(t.Context(), w.archive, false); err != nil || freed.Files > 0 || len(spared) != 1 {
		t.Errorf("%v, %v, %v", freed, spared, err)
	}
}

func TestTheUsersOwnRecordExposesAShortenedLog(t *testing.T) {
	w := newWorld(t)
	path := logPath(w.finds().Logs[0].ID)
	old, err := os.ReadFile(w.path(path))
	w.must(err)
	_, err = w.archive.Remove(w.x[0])
	w.must(err)
	w.finds()
	w.write(path, old)
	w.finds(RolledBack)
}

func TestARemovalThatHadNoRoomInTheLogIsEnteredByGC(t *testing.T) {
	w := newWorld(t)
	w.must(owe(w.archive.Dir(), w.x[:1]))
	w.must(os.Rename(w.path(copies.NamePath(w.x[0].Name, false)), w.path(copies.NamePath(w.x[0].Name, true))))
	if findings := w.evidence().Check(t.Context()); len(findings) > 0 {
		t.Errorf("meanwhile: %v", findings)
	}
	if freed, _, err := GC(t.Context(), w.archive, false); err != nil || freed.Files != 3 {
		t.Errorf("%v, %v", freed, err)
	}
	w.becomeAnother()
	w.finds()
}
