package index

import (
	"errors"
	"slices"

	"github.com/dgraph-io/badger/v4"
)

// The first byte of a key names its table.
const (
	tableFile   = 'f' // device, inode → File
	tableObject = 'o' // place, hash → Object; only the first release writes it
)

// Reader reads the index as it was when the batch began.
type Reader struct {
	txn *badger.Txn // nil when there is no index
}

// Writer changes the index. Its own reads do not see its writes.
type Writer struct {
	Reader
	batch *badger.WriteBatch
	err   error // the first failed write; it fails the batch
}

// get passes the value of key to decode, and reports whether there was one.
func (r *Reader) get(key []byte, decode func([]byte) error) (bool, error) {
	if r.txn == nil {
		return false, nil
	}
	item, err := r.txn.Get(key)
	if errors.Is(err, badger.ErrKeyNotFound) {
		return false, nil
	}
	if err == nil {
		err = item.Value(decode)
	}
	return err == nil, broken(err)
}

// scan calls fn with the rest of each key that has the prefix, and its value,
// from the rest start on and for as long as fn asks for more.
func (r *Reader) scan(prefix, start []byte, fn func(rest, value []byte) (more bool, err error)) error {
	if r.txn == nil {
		return nil
	}
	it := r.txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
	defer it.Close()
	var value []byte
	for it.Seek(slices.Concat(prefix, start)); it.Valid(); it.Next() {
		var err error
		value, err = it.Item().ValueCopy(value)
		if err != nil {
			return broken(err)
		}
		if more, err := fn(it.Item().Key()[len(prefix):], value); !more || err != nil {
			return err
		}
	}
	return nil
}

func (w *Writer) set(key, value []byte) {
	if w.err == nil {
		w.err = w.batch.Set(key, value)
	}
}

var errShortRow = errors.New("a row has the wrong length")
