package index

import (
	"os"
	"path/filepath"
	"slices"
	"time"

	"example.org/reprise/internal/storage/layout"
)

// The first release kept its checks in the database, and may still be used on the same archive.

// carryOver copies its checks into the tables. If that fails, they are due again, and the next process tries anew.
func (x *Index) carryOver() {
	x.carrying.Do(func() {
		before := x.readSeal()
		if before.Writes == 0 || before.Carried || x.carryRows() != nil {
			return
		}
		lock, err := lockIn(x.dir)
		if err != nil {
			return
		}
		defer lock.Close()
		if x.readSeal() == before {
			before.Carried = true
			_ = x.writeSeal(before)
		}
	})
}

func (x *Index) carryRows() error {
	mark := filepath.Join(x.checksDir(), "carried")
	var since time.Time // older rows are there, or were forgotten on purpose
	if info, err := os.Stat(mark); err == nil {
		since = info.ModTime().Truncate(time.Second)
	}
	ours := &Cursor{index: x}
	for start := []byte{}; start != nil; {
		rows, next, err := x.oldRows(start)
		if err != nil {
			return err
		}
		start = next
		rows = slices.DeleteFunc(rows, func(o Object) bool {
			if o.Place != ours.at.place {
				ours = &Cursor{index: x, at: shard{place: o.Place}}
			}
			known, _ := ours.Get(o.Hash)
			newer := o.Checked.After(known.Checked) || o.Trouble() && o.Checked.Equal(known.Checked)
			return !newer || o.Checked.Before(since)
		})
		if err := x.set(rows); err != nil {
			return err
		}
	}
	if err := x.DropTally(); err != nil {
		return err
	}
	return os.WriteFile(mark, []byte("\n"), 0o666)
}

// oldRows returns some rows from the key start on, and the next key, or nil.
func (x *Index) oldRows(start []byte) (rows []Object, next []byte, err error) {
	const (
		rowsPerView = 100_000 // bounds memory, and how long writers wait
		keySize     = len(Place{}) + len(layout.Hash{})
		rowSize     = 17
	)
	err = x.View(func(r *Reader) error {
		rows, next = nil, nil
		return r.scan([]byte{tableObject}, start, func(key, row []byte) (bool, error) {
			if len(key) != keySize || len(row) != rowSize || State(row[16]) > Unreachable {
				return false, broken(errShortRow)
			}
			if len(rows) == rowsPerView {
				next = slices.Clone(key)
				return false, nil
			}
			o := Object{Place: Place(key), Hash: layout.Hash(key[len(Place{}):]), State: State(row[16])}
			o.Size, o.Checked = sizeAndTime(row)
			rows = append(rows, o)
			return true, nil
		})
	})
	return rows, next, err
}
