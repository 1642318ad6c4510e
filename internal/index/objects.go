package index

import (
	"encoding/binary"
	"time"

	"example.org/reprise/internal/store"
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

// Object is what the index knows of one object.
type Object struct {
	Hash    store.Hash
	Size    int64     // as stored
	Checked time.Time // to the second; zero if never
	State   State
}

const objectRowSize = 17

func hashKey(table byte, h store.Hash) []byte { return append([]byte{table}, h[:]...) }

func (o *Object) decode(row []byte) error {
	if len(row) != objectRowSize {
		return errShortRow
	}
	o.Size, o.State = int64(binary.BigEndian.Uint64(row)), State(row[16])
	if seconds := int64(binary.BigEndian.Uint64(row[8:])); seconds != 0 {
		o.Checked = time.Unix(seconds, 0)
	}
	return nil
}

// Object looks up one object.
func (r *Reader) Object(h store.Hash) (Object, bool, error) {
	o := Object{Hash: h}
	found, err := r.get(hashKey(tableObject, h), o.decode)
	return o, found, err
}

// EachObject calls fn for every object, in order of hash.
func (r *Reader) EachObject(fn func(Object) error) error {
	return r.scan([]byte{tableObject}, func(key, row []byte) error {
		var o Object
		copy(o.Hash[:], key)
		if err := o.decode(row); err != nil {
			return broken(err)
		}
		return fn(o)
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
	w.set(hashKey(tableObject, o.Hash), append(row, byte(o.State)))
}

// DeleteObject forgets h.
func (w *Writer) DeleteObject(h store.Hash) { w.delete(hashKey(tableObject, h)) }
