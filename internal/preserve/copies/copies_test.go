package copies_test

import (
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

var (
	content = []byte("content")
	hash    = layout.Sum(content)
)

// site returns an archive in which the file of the one object has the given bytes, or is missing.
func site(t *testing.T, name string, frame []byte) *copies.Site {
	s := copies.Open(config.Replica{Name: name, URL: t.TempDir()})
	repotest.Must(t, s.Establish(t.Context()))
	if frame != nil {
		repotest.Must(t, atomicfile.Write(s.URL+"/"+layout.ObjectPath(hash), frame, atomicfile.Options{}))
	}
	return s
}

func TestOnlyASiteThatAnswersCanLackACopy(t *testing.T) {
	good, rotten, lacking := site(t, "good", layout.RawFrame(content)), site(t, "rotten", []byte("rot")), site(t, "lacking", nil)
	silent := copies.Open(config.Replica{Name: "silent", URL: "gopher://no-such-scheme"})
	if _, from, err := (copies.Sites{silent, rotten, lacking, good}).Frame(t.Context(), hash, new([]byte)); from != good {
		t.Errorf("from %v: %v", from, err)
	}
	if _, _, err := (copies.Sites{rotten, lacking}).Frame(t.Context(), hash, new([]byte)); !errors.Is(err, copies.ErrNoCopy) {
		t.Error(err)
	}
	if _, _, err := (copies.Sites{rotten, silent}).Frame(t.Context(), hash, new([]byte)); err == nil || errors.Is(err, copies.ErrNoCopy) {
		t.Error(err)
	}
}

func mend(t *testing.T, at *copies.Site, sources ...*copies.Site) (copies.Mending, error) {
	work := []copies.Mending{{Hash: hash}}
	err := at.Write(func(w *copies.Writer) error { return w.Mend(t.Context(), work, sources, new(atomic.Int64)) })
	return work[0], err
}

func TestAMendSetsTheBadBytesAsideAndSaysHowItEnded(t *testing.T) {
	at := site(t, "at", []byte("rot"))
	m, err := mend(t, at, site(t, "lacking", nil))
	aside, _ := filepath.Glob(at.URL + "/damaged/*")
	if err != nil || m.Mended() || m.Row.State != index.Corrupt || !m.Row.NoCopy || len(aside) != 1 {
		t.Errorf("with no source: %+v, %v, %v", m, aside, err)
	}
	if m, err := mend(t, at, site(t, "good", layout.RawFrame(content))); err != nil || !m.Mended() || m.Row.State != index.OK {
		t.Errorf("with one: %+v, %v", m, err)
	}
}

func TestAWriteThatDoesNotReadBackIsNoCopy(t *testing.T) {
	at := site(t, "at", nil)
	at.FailAt(func(step string) error {
		switch step {
		case "sync folders":
			return os.Truncate(at.URL+"/"+layout.ObjectPath(hash), 3)
		case "sync file's folders":
			return os.Truncate(at.URL+"/file", 3)
		}
		return nil
	})
	if m, err := mend(t, at, site(t, "good", layout.RawFrame(content))); err == nil || errors.Is(err, layout.ErrDamaged) || m.Mended() {
		t.Errorf("an object: %+v, %v", m, err)
	}
	if at.Write(func(w *copies.Writer) error { return w.Create(t.Context(), "file", content) }) == nil {
		t.Error("a small file passes")
	}
}

func TestANumberIsNeverGivenToASecondPackage(t *testing.T) {
	at, v := site(t, "at", nil), repo.Version{Name: repo.Name{Collection: "data", Name: "x", Number: 1}, ID: hash}
	name := func(v repo.Version) error {
		return at.Write(func(w *copies.Writer) error { return w.Name(t.Context(), v, false) })
	}
	repotest.Must(t, errors.Join(name(v), name(v)))
	rival := name(repo.Version{Name: v.Name, ID: layout.Sum(nil)})
	if names, err := at.Names(t.Context()); rival == nil || names[v.Name].ID != hash {
		t.Errorf("%v, %v; the rival is told %v", names, err, rival)
	}
}

func TestAnEmptyPlaceIsNoArchiveAndAFullOneIsNotMadeOne(t *testing.T) {
	at := copies.Open(config.Replica{URL: t.TempDir()})
	if err := at.Reach(t.Context()); !errors.Is(err, copies.ErrEmpty) {
		t.Error(err)
	}
	repotest.Must(t, os.WriteFile(at.URL+"/thesis.tex", nil, 0o644))
	if _, foreign := errors.AsType[*layout.ForeignError](at.Establish(t.Context())); !foreign {
		t.Error("it was made one")
	}
}
