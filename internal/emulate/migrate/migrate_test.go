package migrate

import (
	"maps"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/emulate/guesttest"
	"example.org/reprise/internal/emulate/viewpath"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

// letters is an archive with a system, and a request to migrate three files of which the guest leaves one alone.
func letters(t *testing.T) (*repo.Archive, Request) {
	ar := repotest.New(t)
	guesttest.AddSystem(t, ar, "dos", guesttest.Image(guesttest.DriveA, 4<<20), "opens = '.sam'")
	dir := repotest.Files{"a.sam": "Dear A", "old/b.sam": "Dear B", "c.sam": "!", "notes.txt": "x"}.Write(t)
	return ar, Request{Sources: []string{dir}, Formats: []string{".sam"}, WorkDir: t.TempDir()}
}

func migration(t *testing.T, ar *repo.Archive, steps string) *Migration {
	return &Migration{Archive: ar, Name: repo.Name{Collection: "migration", Name: "letters"}, Workflow: guesttest.Workflow(t, steps),
		Notify: func(string) {}, Done: func(*Item) {}}
}

func TestOneFailureStopsNoOtherAndTheRecordSaysWhatBecameOfEach(t *testing.T) {
	guesttest.NeedQEMU(t)
	ar, r := letters(t)
	m := migration(t, ar, guesttest.UntilOff)
	_, err := m.Begin(t.Context(), r)
	repotest.Must(t, err)
	defer m.Close(true)
	repotest.Must(t, m.Run(t.Context(), 2))
	w, err := ar.NewWriter()
	repotest.Must(t, err)
	defer w.Close()
	p, err := m.Package(t.Context(), w)
	repotest.Must(t, err)
	_, err = w.Commit(m.Name, p)
	repotest.Must(t, err)

	want := repotest.Files{"a.sam/A.SAM": guesttest.HardDisk + "ear A", "old/b.sam/B.SAM": guesttest.HardDisk + "ear B"}
	if got := repotest.Read(t, ar, &p.Inputs); !maps.Equal(got, want) {
		t.Errorf("the result has %q", got)
	}
	record, err := RecordOf(t.Context(), ar, p)
	repotest.Must(t, err)
	if record.Source.Name.String() != "migration/letters.source@1" || record.Failed() != 1 || !strings.Contains(record.Items[1].Error, "has written no file") {
		t.Errorf("the record is %+v", record)
	}
}

func TestOnlyWhatIsWholeAndOfTheSameMethodIsTakenUp(t *testing.T) {
	ar, r := letters(t)
	pendingWith := func(steps string) int {
		m := migration(t, ar, steps)
		pending, err := m.Begin(t.Context(), r)
		repotest.Must(t, err)
		m.Close(false)
		return pending
	}
	first := migration(t, ar, guesttest.UntilOff)
	_, err := first.Begin(t.Context(), r)
	repotest.Must(t, err)
	for _, i := range first.pending[:2] {
		repotest.Must(t, os.MkdirAll(i.out(), 0o755))
		repotest.Must(t, os.WriteFile(i.out()+"/OUT.PS", []byte("%!PS"), 0o644))
		first.settle(i, viewpath.Outcome{Outputs: []string{"OUT.PS"}})
	}
	if _, err := migration(t, ar, guesttest.UntilOff).Begin(t.Context(), r); err == nil || !strings.Contains(err.Error(), "another process") {
		t.Errorf("a second one at once gives %v", err)
	}
	first.Close(false)

	if n := pendingWith(guesttest.UntilOff); n != 1 {
		t.Errorf("%d are pending", n)
	}
	if n := pendingWith("[[step]]\nkey = 'enter'\n" + guesttest.UntilOff); n != 3 {
		t.Errorf("%d are pending with another workflow", n)
	}
	repotest.Must(t, os.Truncate(first.pending[0].out()+"/OUT.PS", 0))
	if n := pendingWith(guesttest.UntilOff); n != 2 {
		t.Errorf("%d are pending after an output was cut short", n)
	}
	if versions, err := ar.Match("letters.source"); len(versions) != 1 {
		t.Errorf("the same originals are kept as %v: %v", versions, err)
	}
}

func TestWrongSourcesAreNamed(t *testing.T) {
	ar, r := letters(t)
	dir := r.Sources[0]
	for complaint, sources := range map[string][]string{
		"there is no file nothing, and": {"nothing"},
		"there is no file to migrate":   {dir + "/notes.txt"},
		"two of the files are called":   {dir + "/a.sam", dir + "/./a.sam"},
		"is not a file":                 {dir + "/a.sam", dir + "/old"},
	} {
		r.Sources = sources
		if _, err := migration(t, ar, guesttest.UntilOff).Begin(t.Context(), r); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}
