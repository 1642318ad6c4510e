package index

import (
	"cmp"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/storage/layout"
)

// Every check is a row of one table. One that found trouble is also a row of a second,
// which is short enough to read for each status, and which overrules the first.

func (x *Index) checksDir() string { return filepath.Join(x.dir, "checks") }

func (x *Index) all() table { return table(filepath.Join(x.checksDir(), "all")) }

func (x *Index) troubles() table { return table(filepath.Join(x.checksDir(), "troubles")) }

func (x *Index) readTroubles(s shard, into rowMap) rowMap {
	for _, t := range []table{x.troubles(), x.fallback} {
		for h, o := range t.read(s, rowMap{}) {
			if o.Trouble() {
				into[h] = o
			}
		}
	}
	return into
}

// Cursor looks up the copies at one place. It is quick if it is asked in the order of their hashes.
type Cursor struct {
	index *Index
	at    shard
	rows  rowMap // nil before the first look-up
}

// Cursor returns a cursor over p.
func (x *Index) Cursor(p Place) *Cursor {
	x.carryOver()
	return &Cursor{index: x, at: shard{place: p}}
}

// Get returns the row of h, and whether there is one. If not, only its place and hash are set.
func (c *Cursor) Get(h layout.Hash) (Object, bool) {
	if c.rows == nil || c.at.first != h[0] {
		c.at.first = h[0]
		c.rows = c.index.readTroubles(c.at, c.index.all().read(c.at, make(rowMap, len(c.rows))))
	}
	o, found := c.rows[h]
	o.Place, o.Hash = c.at.place, h
	return o, found
}

// Objects returns all rows of a place that has few.
func (x *Index) Objects(p Place) map[layout.Hash]Object {
	x.carryOver()
	rows := rowMap{}
	for first := range 256 {
		s := shard{p, byte(first)}
		x.readTroubles(s, x.all().read(s, rows))
	}
	return rows
}

// Troubles yields the rows of p of which [Object.Trouble] holds, without reading the others.
func (x *Index) Troubles(p Place) iter.Seq[Object] {
	x.carryOver()
	return func(yield func(Object) bool) {
		for first := range 256 {
			for _, o := range x.readTroubles(shard{p, byte(first)}, rowMap{}) {
				if !yield(o) {
					return
				}
			}
		}
	}
}

// SetObjects enters or replaces rows. Even if it fails, no older row calls a troubled copy good,
// as long as the user can write or delete anything in the index or its fallback.
func (x *Index) SetObjects(rows []Object) error {
	if len(rows) == 0 {
		return nil
	}
	x.carryOver()
	return x.set(rows)
}

func (x *Index) set(rows []Object) error {
	lock, lockErr := lockIn(x.checksDir())
	if lockErr == nil {
		defer lock.Close()
	}
	if slices.ContainsFunc(rows, func(o Object) bool { return o.State == Cold }) {
		_ = x.DropTally() // it would go on counting them as copies, since they are no trouble
	}
	failure := lockErr
	for s, rows := range byShard(rows) {
		added, noted := lockErr, lockErr
		if lockErr == nil {
			noted = x.troubles().edit(s, noteTroubles(rows, true))
			added = x.all().add(s, rows)
		}
		failure = cmp.Or(failure, noted, added)
		elsewhere := x.fallback.edit(s, noteTroubles(rows, noted != nil))
		if noted != nil && (elsewhere != nil || x.fallback == "") {
			_ = x.DropTally() // so that the next status reads all rows
			if added != nil {
				_ = x.all().drop(s) // so that its copies are due
			}
		}
	}
	return failure
}

func byShard(rows []Object) map[shard][]Object {
	shards := map[shard][]Object{}
	for _, o := range rows {
		shards[shardOf(o)] = append(shards[shardOf(o)], o)
	}
	return shards
}

// noteTroubles returns an edit that clears what rows supersede, and with enter also enters their troubles.
func noteTroubles(rows []Object, enter bool) func(rowMap) bool {
	return func(troubles rowMap) (changed bool) {
		for _, o := range rows {
			_, had := troubles[o.Hash]
			delete(troubles, o.Hash)
			if enter && o.Trouble() {
				troubles[o.Hash], changed = o, true
			}
			changed = changed || had
		}
		return changed
	}
}

// DeleteObjects forgets the copies at p of objects that are gone for good.
func (x *Index) DeleteObjects(p Place, hashes []layout.Hash) error {
	if _, err := os.Stat(x.checksDir()); os.IsNotExist(err) {
		return nil // nothing was ever checked
	}
	lock, err := lockIn(x.checksDir())
	if err != nil {
		return err
	}
	defer lock.Close()
	rows := make([]Object, len(hashes))
	for i, h := range hashes {
		rows[i] = Object{Place: p, Hash: h}
	}
	for s, rows := range byShard(rows) {
		err = errors.Join(err, x.all().edit(s, noteTroubles(rows, false)), x.troubles().edit(s, noteTroubles(rows, false)))
	}
	return err
}

// Forget deletes the rows of some places.
func (x *Index) Forget(places ...Place) error {
	x.carryOver()
	err := x.DropTally()
	for _, p := range places {
		err = errors.Join(err, x.all().forget(p), x.troubles().forget(p), x.fallback.forget(p))
	}
	return err
}

func (x *Index) tallyPath() string { return filepath.Join(x.checksDir(), "tally") }

// SetTally keeps a summary of the rows, for archives in which they take long to read.
func (x *Index) SetTally(data []byte) error {
	sum := layout.Sum(data)
	return atomicfile.Write(x.tallyPath(), append(sum[:], data...), atomicfile.Options{})
}

// Tally returns what [Index.SetTally] has kept, or nil.
func (x *Index) Tally() []byte {
	x.carryOver()
	const sumSize = len(layout.Hash{})
	data, _ := os.ReadFile(x.tallyPath())
	if len(data) < sumSize || layout.Hash(data) != layout.Sum(data[sumSize:]) {
		return nil
	}
	return data[sumSize:]
}

// DropTally forgets that summary.
func (x *Index) DropTally() error {
	if err := os.Remove(x.tallyPath()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
