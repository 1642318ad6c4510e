package pkgdiff_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/pkgdiff"
	"example.org/reprise/internal/repo/repotest"
)

func TestFilesAndFactsThatDifferAreNamedAndNothingElse(t *testing.T) {
	ar := repotest.New(t)
	_, old := repotest.Add(t, ar, "x", repotest.Files{"changed": "one", "removed": "x"},
		repotest.WithRun(repo.Run{Argv: []string{"fit"}, Env: []string{"SAME=1", "SEED=1", "EMPTY="}, Seconds: 1}))
	_, updated := repotest.Add(t, ar, "x", repotest.Files{"changed": "two", "added": "y"},
		repotest.WithRun(repo.Run{Argv: []string{"fit"}, Env: []string{"SEED=2", "SAME=1"}, Seconds: 9}))
	changes, err := pkgdiff.Compare(t.Context(), ar, old, updated)
	repotest.Must(t, err)
	var got []string
	for _, c := range changes {
		if c.Subject != "/" { // its time may differ
			got = append(got, strings.TrimSpace(fmt.Sprint(c.Kind, " ", c.Section, " ", c.Subject, " ", c.Old, " ", c.New)))
		}
	}
	slices.Sort(got)
	want := []string{"added rootfs /added", "changed rootfs /changed", "changed run 1 $SEED 1 2", "removed rootfs /removed", "removed run 1 $EMPTY"}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	if changes, err := pkgdiff.Compare(t.Context(), ar, old, old); err != nil || len(changes) > 0 {
		t.Errorf("a package differs from itself: %v, %v", changes, err)
	}
}
