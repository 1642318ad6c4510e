package repo

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"

	"example.org/reprise/internal/storage/layout"
)

// diary is a journal that notes whether each version was in force when it heard of it.
type diary struct {
	archive *Archive
	lines   []string
}

func (d *diary) Starting() {}

func (d *diary) Named(v Version) { d.note("named", v) }

func (d *diary) Removing(versions []Version) { d.note("removing", versions[0]) }

func (d *diary) note(what string, v Version) {
	_, err := d.archive.Find(v.Name.String())
	d.lines = append(d.lines, fmt.Sprint(what, " ", v.Name, " ", err))
}

func TestTheJournalHearsAfterANameAndBeforeItsRemoval(t *testing.T) {
	d := &diary{archive: open(t, t.TempDir())}
	a := d.archive.WithJournal(d)
	_, err := a.Remove(mustAdd(t, a, "x", nil))
	if got := strings.Join(d.lines, "; "); err != nil || got != "named data/x@1 <nil>; removing data/x@1 <nil>" {
		t.Errorf("%s, %v", got, err)
	}
}

func TestARemovalNeedsNoRoomAndKeepsItsNumber(t *testing.T) {
	a := open(t, t.TempDir())
	v := mustAdd(t, a, "x", []byte("x"))
	a.store.FailAt(func(step string) error {
		if step == "write file" {
			return syscall.ENOSPC
		}
		return nil
	})
	_, err := a.Remove(v)
	must(t, err)
	if freed, err := a.GC(t.Context(), false); err != nil || freed.Files != 3 {
		t.Errorf("gc took %d objects (%v)", freed.Files, err)
	}
	a.store.FailAt(nil)
	if next := mustAdd(t, a, "x", nil); next.Name.Number != 2 {
		t.Errorf("%s is given again", next.Name)
	}
}

func TestDiscardTakesOnlyWhatItIsGivenAndNothingUses(t *testing.T) {
	a := open(t, t.TempDir())
	mustAdd(t, a, "kept", []byte("kept"))
	gone := mustAdd(t, a, "gone", []byte("gone"))
	_, err := a.Remove(gone)
	must(t, errors.Join(err, a.Discard(t.Context(), map[Hash]bool{layout.Sum([]byte("kept")): true, gone.ID: true})))
	wantContent(t, a, "kept", []byte("kept"))
	if left, err := a.GC(t.Context(), true); err != nil || left.Files != 2 {
		t.Errorf("%d unused objects are left (%v)", left.Files, err)
	}
}
