package audit

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
	"example.org/reprise/internal/storage/layout"
)

func signedLog(t testing.TB, s *series, e Entry) *Log {
	key, err := OwnKey()
	repotest.Must(t, err)
	l, err := s.newLog(key)
	repotest.Must(t, errors.Join(err, l.extend(key, []Entry{e})))
	return l
}

var (
	someVersion = repo.Version{Name: repo.Name{Collection: "data", Name: "x", Number: 1}}
	someNote    = layout.Note{Dir: layout.MetaDir, Collection: "data", Name: "x", Number: 1, Label: "1", Seal: layout.Seal(nil)}
)

func TestMain(m *testing.M) { testenv.RunApart(m) }

// No change to a log's file can change what it says.
func FuzzLog(f *testing.F) {
	logs := []*Log{signedLog(f, ofVersions, Entry{Verb: Add, Version: someVersion}), signedLog(f, ofNotes, noteEntry(Note, someNote, layout.Hash{}))}
	for _, l := range logs {
		f.Add(l.encode())
		f.Add(bytes.Replace(l.encode(), []byte("/x"), []byte("/y"), 1))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, l := range logs {
			read, err := parseLog(l.ID, data)
			if err == nil && !slices.Equal(read.leaves, l.leaves) || err != nil && bytes.Equal(data, l.encode()) {
				t.Errorf("%v, %v", read, err)
			}
		}
	})
}

func FuzzEntry(f *testing.F) {
	f.Add(Entry{Verb: Add, Version: someVersion}.String())
	f.Add(noteEntry(Unnote, someNote, layout.Hash{}).String())
	f.Fuzz(func(t *testing.T, line string) {
		for _, s := range []*series{ofVersions, ofNotes} {
			e, err := s.parse(line)
			if again, _ := s.parse(e.String()); err == nil && e.At.Year() > 0 && e.At.Year() < 9999 && e.Created.Year() > 0 && e.Created.Year() < 9999 && again.String() != e.String() {
				t.Errorf("%q is read as %q, and that as %q", line, e, again)
			}
		}
	})
}

func FuzzToken(f *testing.F) {
	ar, err := Open(f.TempDir(), func(text string) { f.Error(text) })
	repotest.Must(f, err)
	v, _ := repotest.Add(f, ar, "x", nil)
	token, err := OwnToken(f.Context(), ar, v)
	repotest.Must(f, err)
	f.Add(token)
	f.Add(bytes.Replace(token, []byte("x@1"), []byte("x@2"), 1))
	f.Fuzz(func(t *testing.T, data []byte) {
		p, err := VerifyFor(data, v.ID)
		if err == nil && p.Name != v.Name || err != nil && bytes.Equal(data, token) {
			t.Errorf("%+v, %v", p, err)
		}
	})
}

func TestAFullLogGivesWayToANewOne(t *testing.T) {
	w := newWorld(t)
	w.must(Enter(t.Context(), w.here, Accept, slices.Repeat(w.x[:1], maxLeaves)...))
	if logs := w.finds().Logs; len(logs) != 2 || logs[0].Entries+logs[1].Entries != maxLeaves+2 {
		t.Errorf("%+v", logs)
	}
}
