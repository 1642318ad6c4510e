package index

import (
	"bytes"
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"example.org/reprise/internal/storage/layout"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func row(n byte, state State, seconds int64) Object {
	return Object{Hash: layout.Hash{n % 2, n}, Size: int64(n), Checked: time.Unix(seconds, 0), State: state, NoCopy: state == Missing}
}

func troubles(x *Index) int { return len(slices.Collect(x.Troubles(Here))) }

func TestTheLastRowCountsAndTheTablesStaySmall(t *testing.T) {
	x, random, want := New(t.TempDir(), ""), rand.New(rand.NewPCG(1, 1)), rowMap{}
	for round := range int64(12) {
		var rows []Object
		for range 300 {
			o := row(byte(random.IntN(100)), State(random.IntN(int(Cold)+1)), round+1)
			rows, want[o.Hash] = append(rows, o), o
		}
		must(t, x.SetObjects(rows))
	}
	if got := x.Objects(Here); !maps.Equal(got, want) || len(x.Objects(PlaceOf("elsewhere"))) > 0 {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	maps.DeleteFunc(want, func(_ layout.Hash, o Object) bool { return !o.Trouble() })
	if info, err := os.Stat(x.all().path(shard{})); troubles(x) != len(want) || err != nil || info.Size() > int64(500*recordSize) {
		t.Errorf("%d troubles of %d; %v, %v", troubles(x), len(want), info, err)
	}
}

func TestARecordThatIsCutShortSpoilsNoOther(t *testing.T) {
	x := New(t.TempDir(), "")
	must(t, x.SetObjects([]Object{row(2, OK, 1), row(4, OK, 1)}))
	must(t, os.Truncate(x.all().path(shard{}), int64(2*recordSize-1)))
	must(t, x.SetObjects([]Object{row(6, OK, 1)}))
	rows := x.Objects(Here)
	if _, kept := rows[row(6, OK, 1).Hash]; !kept || len(rows) != 2 {
		t.Errorf("%v", rows)
	}
}

func FuzzShard(f *testing.F) {
	f.Add(appendRecord(appendRecord(nil, row(2, Missing, 5)), row(4, OK, 0)))
	f.Fuzz(func(t *testing.T, data []byte) {
		rows := rowMap{}
		shard{}.decode(data, rows)
		for _, o := range rows {
			if !bytes.Contains(data, appendRecord(nil, o)[:40]) || o.State.String() == "" {
				t.Errorf("%+v is not in the file", o)
			}
		}
	})
}

func TestAFlippedBitNeverTurnsDamageIntoHealth(t *testing.T) {
	record := appendRecord(nil, row(2, Corrupt, 5))
	for bit := range 8 * len(record) {
		spoilt, rows := slices.Clone(record), rowMap{}
		spoilt[bit/8] ^= 1 << (bit % 8)
		shard{}.decode(spoilt, rows)
		if len(rows) > 0 {
			t.Errorf("bit %d: %v", bit, rows)
		}
	}
}

func TestDamageThatTheArchiveCannotNoteIsRememberedElsewhere(t *testing.T) {
	dir, fallback := t.TempDir(), t.TempDir()
	x := New(dir, fallback)
	must(t, x.SetObjects([]Object{row(2, OK, 1)}))
	lock := x.checksDir() + "/lock"
	must(t, errors.Join(os.Remove(lock), os.Mkdir(lock, 0o755))) // not even root can write now
	if x.SetObjects([]Object{row(2, Corrupt, 2)}) == nil {
		t.Error("the failure is not told")
	}
	must(t, os.Remove(lock))
	x = New(dir, fallback)
	if o, _ := x.Cursor(Here).Get(row(2, OK, 0).Hash); o.State != Corrupt || troubles(x) != 1 {
		t.Errorf("%+v", o)
	}
	must(t, x.SetObjects([]Object{row(2, OK, 3)}))
	if troubles(x) != 0 {
		t.Error("a repair does not clear it")
	}
}

func TestWithNowhereToNoteDamageTheGoodRowGoes(t *testing.T) {
	x := New(t.TempDir(), "")
	must(t, errors.Join(x.SetObjects([]Object{row(2, OK, 1)}), x.SetTally([]byte("all is well"))))
	lock := x.checksDir() + "/lock"
	must(t, errors.Join(os.Remove(lock), os.Mkdir(lock, 0o755)))
	if x.SetObjects([]Object{row(2, Corrupt, 2)}) == nil || len(x.Objects(Here)) > 0 || x.Tally() != nil {
		t.Errorf("%v, %q", x.Objects(Here), x.Tally())
	}
}

// writeAsReleased enters rows as the first release does.
func writeAsReleased(t *testing.T, dir string, rows ...Object) {
	x := New(dir, "")
	must(t, x.Update(func(w *Writer) error {
		for _, o := range rows {
			w.set(slices.Concat([]byte{tableObject}, o.Place[:], o.Hash[:]), appendRecord(nil, o)[32:49])
		}
		return nil
	}))
	seal := x.readSeal()
	seal.Carried = false
	must(t, x.writeSeal(seal))
}

func TestTheChecksOfTheFirstReleaseAreCarriedOver(t *testing.T) {
	dir, now := t.TempDir(), time.Now().Unix()
	state := func(n byte) State {
		o, found := New(dir, "").Cursor(Here).Get(row(n, OK, 0).Hash)
		if !found {
			t.Fatalf("row %d is lost", n)
		}
		return o.State
	}
	writeAsReleased(t, dir, row(1, OK, now-9), row(2, Corrupt, now-9))
	if state(1) != OK || state(2) != Corrupt {
		t.Error("the rows have changed")
	}
	must(t, New(dir, "").SetObjects([]Object{row(2, OK, now-5)}))
	writeAsReleased(t, dir, row(1, Corrupt, now+5))
	if state(1) != Corrupt || state(2) != OK {
		t.Error("the newer rows do not count")
	}
}

func TestASpoiltStatCacheReadsAsEmptyAndIsReplaced(t *testing.T) {
	x, f := New(t.TempDir(), ""), File{FileKey: FileKey{Inode: 1, Size: 2}, SHA256: layout.Hash{3}}
	set := func() { must(t, x.Update(func(w *Writer) error { w.SetFile(f); return nil })) }
	has := func(key FileKey) (found bool) {
		must(t, x.View(func(r *Reader) (err error) { _, found, err = r.File(key); return err }))
		return found
	}
	set()
	if !has(f.FileKey) || has(FileKey{Inode: 1, Size: 2, CTime: 1}) {
		t.Error("a row is not tied to its file's times")
	}
	must(t, os.WriteFile(x.dbDir()+"/MANIFEST", []byte("rot"), 0o644))
	spoilt := has(f.FileKey)
	set()
	if spoilt || !has(f.FileKey) {
		t.Errorf("found while spoilt: %v", spoilt)
	}
}
