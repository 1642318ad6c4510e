package audit

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/preserve/config"
	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/storage/layout"
)

func (w *world) place(dir, label, text string) layout.Note {
	n := copies.NoteOf(dir, w.x[0].Name)
	n.Label, n.Seal = label, layout.Seal([]byte(text))
	return n
}

func (w *world) note(dir, text string) layout.Note {
	n := w.place(dir, "1", text)
	w.must(AddNote(w.Context(), w.here, &n, []byte(text)))
	return n
}

func TestEachChangeToANoteIsFoundUntilItIsAccepted(t *testing.T) {
	for want, tamper := range map[Kind]func(*world, layout.Note){
		Dropped:  func(w *world, n layout.Note) { w.must(os.Remove(w.path(n.Path()))) },
		Swapped:  func(w *world, n layout.Note) { w.write(n.Path(), []byte("forged")) },
		Unsigned: func(w *world, n layout.Note) { w.write(w.place(n.Dir, "2", "forged").Path(), []byte("forged")) },
	} {
		w := newWorld(t)
		notes := []layout.Note{w.note(layout.MetaDir, "title"), w.note(layout.RechecksDir, "differs")}
		w.finds()
		for _, n := range notes {
			tamper(w, n)
		}
		w.finds(want, want)
		w.must(w.evidence().Accept(t.Context(), w.x[0].Name))
		w.finds()
	}
}

func TestRestoreBringsBackTheSignedNotesAndNoOthers(t *testing.T) {
	w := newWorld(t)
	signed, forged := w.note(layout.MetaDir, "title"), w.place(layout.MetaDir, "2", "forged")
	other := copies.Open(config.Replica{Name: "r", URL: t.TempDir()})
	w.must(os.CopyFS(other.URL, os.DirFS(w.archive.Dir())))
	w.must(os.Remove(w.path(signed.Path())))
	w.write(forged.Path(), []byte("forged"))
	e, err := Gather(t.Context(), &copies.Set{Archive: w.archive, Here: w.here}, copies.Sites{other})
	w.must(err)
	_, err = e.Restore(t.Context(), w.x[0].Name, "")
	w.must(err)
	if notes, err := w.here.Notes(t.Context(), layout.MetaDir); !slices.Equal(notes, []layout.Note{signed}) {
		t.Errorf("%v, %v", notes, err)
	}
	w.finds()
}

func TestNotesFromBeforeTheirLogAreEnteredOnce(t *testing.T) {
	w := newWorld(t)
	old := w.place(layout.MetaDir, "1", "old")
	w.write(old.Path(), []byte("old"))
	if first, second := w.finds().NotesLogged, w.finds().NotesLogged; first != 1 || second != 0 {
		t.Errorf("%d and then %d are entered", first, second)
	}
	w.must(os.Remove(w.path(old.Path())))
	w.finds(Dropped)
}

func TestAStrangerCannotSignAwayANote(t *testing.T) {
	w := newWorld(t)
	n := w.note(layout.RechecksDir, "differs")
	back := w.becomeAnother()
	w.must(os.Remove(w.path(n.Path())))
	w.must(w.evidence().Accept(t.Context(), w.x[0].Name))
	back()
	w.finds(Dropped)
}

// The first release reads every audit/HEX.log, and calls one with a verb that it does not know damaged.
func TestTheLogsThatTheFirstReleaseReadsHoldOnlyVersions(t *testing.T) {
	w := newWorld(t)
	w.note(layout.MetaDir, "title")
	read, _ := filepath.Glob(w.path("audit/" + strings.Repeat("[0-9a-f]", 32) + ".log"))
	if len(read) != 1 {
		t.Fatal(read)
	}
	if data, err := os.ReadFile(read[0]); err != nil || bytes.Contains(data, []byte("\nnote ")) {
		t.Errorf("%s, %v", data, err)
	}
}
