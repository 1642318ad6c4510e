package search

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

func TestWhatPeopleVaryIsFolded(t *testing.T) {
	for _, typed := range []string{"muller-strasse o'neil", "  MÜLLER–Straße\u00a0 O’Neil ", "\"Mu\u0308ller-STRASSE\" „O´Neil“", "ｍüller\u00ad‑straße\to`neil"} {
		if got := Fold(typed); got != "muller-strasse oneil" {
			t.Errorf("%q becomes %q", typed, got)
		}
	}
}

func TestEachWordHasToBeSomewhereInThePackage(t *testing.T) {
	ar := repotest.New(t)
	v, _ := repotest.Add(t, ar, "fit", repotest.Files{"work/deep/Données.csv": "secret"},
		repotest.WithRun(repo.Run{Software: []repo.Software{{Name: "python3-numpy", Version: "1.24.2"}}}))
	other, _ := repotest.Add(t, ar, "other", repotest.Files{"work/notes": ""})
	var index Index
	for text, want := range map[string]string{
		" ":                       "[] true",
		"HIGGS":                   "[] true",
		"higgs NumPy 1.24":        "[software] true",
		"'donnees.csv'":           "[file names] true",
		"deep/données.csv  numpy": "[software file names] true",
		"higgs donnees scipy":     "false",
		"secret":                  "false",
	} {
		q, err := index.Query(ar, text)
		repotest.Must(t, err)
		if places, ok := q.Match(t.Context(), v.ID, "A search for the Higgs"); !strings.HasSuffix(fmt.Sprint(places, ok), want) {
			t.Errorf("%q: got %v, %v", text, places, ok)
		}
		if _, ok := q.Match(t.Context(), other.ID); ok != (text == " ") {
			t.Errorf("%q in the other package: %v", text, ok)
		}
	}
	if _, err := index.Query(ar, strings.Repeat("a ", MaxWords+1)); !errors.Is(err, ErrTooManyWords) {
		t.Error(err)
	}
}
