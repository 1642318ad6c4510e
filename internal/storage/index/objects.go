package index

import (
	"encoding/binary"
	"slices"
	"time"

	"example.org/reprise/internal/storage/layout"
)

// State is what the last check of an object found.
type State uint8

// The states of an object.
const (
	OK State = iota
	Corrupt
	Missing
	Unreachable
)

var stateNames = [...]string{"ok", "corrupt", "missing", "unreachable"}

func (s State) String() string { return stateNames[s] }

// MarshalText implements encoding.TextMarshaler.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// Place says whose copy a row is about.
type Place [8]byte

// Here is the archive itself.
var Here Place

// PlaceOf returns the place of a replica or an external file.
func PlaceOf(url string) Place {
	sum := layout.Sum([]byte(url))
	return Place(sum[:len(Place{})])
}

// Object is what the index knows of one copy of an object.
type Object struct {
	Place   Place
	Hash    layout.Hash
	Size    int64     // as stored
	Checked time.Time // to the second; zero if never
	State   State
}

const objectRowSize = 17

// rowsPerView bounds how long a scan keeps writers waiting.
const rowsPerView = 100_000

func objectKey(p Place, h layout.Hash) []byte { return slices.Concat([]byte{tableObject}, p[:], h[:]) }

func (o *Object) decode(row []byte) error {
	if len(row) != objectRowSize || State(row[16]) > Unreachable {
		return errShortRow
	}
	o.Size, o.State = int64(binary.BigEndian.Uint64(row)), State(row[16])
	if seconds := int64(binary.BigEndian.Uint64(row[8:])); seconds != 0 {
		o.Checked = time.Unix(seconds, 0)
	}
	return nil
}

// Object looks up one copy.
func (r *Reader) Object(p Place, h layout.Hash) (Object, bool, error) {
	o := Object{Place: p, Hash: h}
	found, err := r.get(objectKey(p, h), o.decode)
	return o, found, err
}

// Objects returns the rows of a place.
func (x *Index) Objects(p Place) (map[layout.Hash]Object, error) {
	rows := map[layout.Hash]Object{}
	var last layout.Hash
	for more := true; more; {
		before := len(rows)
		err := x.View(func(r *Reader) error {
			more = false
			return r.scan(append([]byte{tableObject}, p[:]...), last[:], func(key, row []byte) (bool, error) {
				o := Object{Place: p}
				copy(o.Hash[:], key)
				if err := o.decode(row); err != nil {
					return false, broken(err)
				}
				rows[o.Hash], last = o, o.Hash
				more = len(rows)-before == rowsPerView
				return !more, nil
			})
		})
		if err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// Forget deletes the rows of some places.
func (x *Index) Forget(places ...Place) error {
	if !x.Exists() {
		return nil
	}
	return x.Update(func(w *Writer) error {
		for _, p := range places {
			prefix := append([]byte{tableObject}, p[:]...)
			err := w.scan(prefix, nil, func(key, _ []byte) (bool, error) {
				w.delete(slices.Concat(prefix, key))
				return true, nil
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// SetObjects enters or replaces rows.
func (x *Index) SetObjects(rows []Object) error {
	if len(rows) == 0 {
		return nil
	}
	return x.Update(func(w *Writer) error {
		for _, o := range rows {
			w.SetObject(o)
		}
		return nil
	})
}

// SetObject enters or replaces o.
func (w *Writer) SetObject(o Object) {
	var seconds int64
	if !o.Checked.IsZero() {
		seconds = o.Checked.Unix()
	}
	row := binary.BigEndian.AppendUint64(make([]byte, 0, objectRowSize), uint64(o.Size))
	row = binary.BigEndian.AppendUint64(row, uint64(seconds))
	w.set(objectKey(o.Place, o.Hash), append(row, byte(o.State)))
}

// DeleteObject forgets the archive's own copy of h.
func (w *Writer) DeleteObject(h layout.Hash) { w.delete(objectKey(Here, h)) }
