package index

import (
	"encoding/binary"

	"example.org/reprise/internal/storage/layout"
)

// FileKey is what must be unchanged for a file's content to be taken as known.
type FileKey struct {
	Device, Inode      uint64
	Size, MTime, CTime int64 // times in nanoseconds
}

// File is a row of the stat cache.
type File struct {
	FileKey
	SHA256, Chunks layout.Hash
	Verified       int64 // when its objects were last known to be good, in nanoseconds
}

const fileRowSize = 4*8 + 2*len(layout.Hash{})

func (k FileKey) key() []byte {
	key := append(make([]byte, 0, 17), tableFile)
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(key, k.Device), k.Inode)
}

// File looks k up in the stat cache.
func (r *Reader) File(k FileKey) (File, bool, error) {
	f := File{FileKey: FileKey{Device: k.Device, Inode: k.Inode}}
	found, err := r.get(k.key(), func(row []byte) error {
		if len(row) != fileRowSize {
			return errShortRow
		}
		for i, field := range []*int64{&f.Size, &f.MTime, &f.CTime, &f.Verified} {
			*field = int64(binary.BigEndian.Uint64(row[8*i:]))
		}
		f.SHA256, f.Chunks = layout.Hash(row[32:64]), layout.Hash(row[64:])
		return nil
	})
	return f, found && f.FileKey == k, err
}

// SetFile enters f into the stat cache.
func (w *Writer) SetFile(f File) {
	row := make([]byte, 0, fileRowSize)
	for _, field := range []int64{f.Size, f.MTime, f.CTime, f.Verified} {
		row = binary.BigEndian.AppendUint64(row, uint64(field))
	}
	w.set(f.key(), append(append(row, f.SHA256[:]...), f.Chunks[:]...))
}
