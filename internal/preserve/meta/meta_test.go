package meta

import (
	"errors"
	"maps"
	"os"
	"slices"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

var subject = repo.Name{Collection: "data", Name: "x", Number: 1}

func put(t *testing.T, at *copies.Site, base string, f Fields) (*Record, error) {
	return Put(t.Context(), at, subject, Edit{Author: "curator", Base: base, Change: f.Over})
}

func mustPut(t *testing.T, at *copies.Site, base string, f Fields) *Record {
	t.Helper()
	r, err := put(t, at, base, f)
	repotest.Must(t, err)
	return r
}

func TestAnEditOfAReplacedRevisionIsRefused(t *testing.T) {
	at := copies.Own(t.TempDir())
	first := mustPut(t, at, noRevision, Fields{"title": "one"})
	mustPut(t, at, first.Tag, Fields{"owner": "cms"})
	mustPut(t, at, "", Fields{"owner": "cms"}) // which changes nothing
	if _, err := put(t, at, first.Tag, Fields{"title": "two"}); !errors.Is(err, ErrStale) {
		t.Error(err)
	}
	history, err := History(t.Context(), at, subject)
	if err != nil || len(history) != 2 || !maps.Equal(history[1].Fields, Fields{"title": "one", "owner": "cms"}) {
		t.Errorf("%v, %v", history, err)
	}
}

func TestEditsAtTwoSitesBothSurviveUntilTheyAreMerged(t *testing.T) {
	here, there := copies.Own(t.TempDir()), copies.Own(t.TempDir())
	mustPut(t, here, "", Fields{"here": "1"})
	mustPut(t, there, "", Fields{"there": "2"})
	repotest.Must(t, os.CopyFS(here.URL+"/meta", os.DirFS(there.URL+"/meta")))
	r, err := Get(t.Context(), here, subject)
	if _, blind := put(t, here, "", Fields{"a": "b"}); err != nil || len(r.Conflicts) != 1 || blind == nil {
		t.Fatalf("%+v, %v; an edit that has not seen both gives %v", r, err, blind)
	}
	merged := mustPut(t, here, r.Tag, r.Conflicts[0].Fields)
	if all, err := All(t.Context(), here); len(merged.Conflicts) > 0 || len(all[subject]) != 2 {
		t.Errorf("%+v, %v, %v", merged, all, err)
	}
}

func FuzzParseText(f *testing.F) {
	f.Add("# comment\nTitle: one\n  two\n\n\tthree\r\nowner:cms")
	f.Fuzz(func(t *testing.T, text string) {
		fields, err := ParseText("form", text)
		if err != nil {
			return
		}
		if again, err := ParseText("form", fields.Text()); err != nil || !slices.Equal(again.Keys(), fields.Keys()) {
			t.Errorf("%q becomes %q, %v", fields, again, err)
		}
	})
}
