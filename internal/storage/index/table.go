package index

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"math/bits"
	"os"
	"path/filepath"
	"time"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/storage/layout"
)

// A table is a folder of rows, with a file for each place and first byte of a hash.
// So a reader holds 1/256 of a place at a time. In badger, five million rows took
// 478 MiB, since a compaction maps all that it merges.
//
// A file is a series of records, of which the last for a hash counts. Readers take
// no lock, and pass over a record that is cut short or fails its checksum.
type table string

// A shard is one such file.
type shard struct {
	place Place
	first byte
}

func shardOf(o Object) shard { return shard{o.Place, o.Hash[0]} }

type rowMap = map[layout.Hash]Object

// A record is a hash, a size, a time, a state, NoCopy, and a checksum of those and the place.
const (
	recordBody = len(layout.Hash{}) + 8 + 8 + 1 + 1
	recordSize = recordBody + 4
)

func (p Place) checksum(body []byte) uint32 {
	return crc32.Update(binary.BigEndian.Uint32(p[:]), crc32.IEEETable, body)
}

func appendRecord(b []byte, o Object) []byte {
	var seconds int64
	if !o.Checked.IsZero() {
		seconds = o.Checked.Unix()
	}
	var noCopy byte
	if o.NoCopy {
		noCopy = 1
	}
	b = append(b, o.Hash[:]...)
	b = binary.BigEndian.AppendUint64(b, uint64(o.Size))
	b = binary.BigEndian.AppendUint64(b, uint64(seconds))
	b = append(b, byte(o.State), noCopy)
	return binary.BigEndian.AppendUint32(b, o.Place.checksum(b[len(b)-recordBody:]))
}

func (s shard) decode(data []byte, into rowMap) {
	for ; len(data) >= recordSize; data = data[recordSize:] {
		o := Object{Place: s.place, Hash: layout.Hash(data), State: State(data[48]), NoCopy: data[49] == 1}
		o.Size, o.Checked = sizeAndTime(data[32:])
		if shardOf(o) == s && o.State <= Cold && binary.BigEndian.Uint32(data[recordBody:]) == s.place.checksum(data[:recordBody]) {
			into[o.Hash] = o
		}
	}
}

func sizeAndTime(b []byte) (size int64, checked time.Time) {
	if seconds := int64(binary.BigEndian.Uint64(b[8:])); seconds != 0 {
		checked = time.Unix(seconds, 0)
	}
	return int64(binary.BigEndian.Uint64(b)), checked
}

func (t table) folder(p Place) string { return filepath.Join(string(t), hex.EncodeToString(p[:])) }

func (t table) path(s shard) string { return fmt.Sprintf("%s/%02x", t.folder(s.place), s.first) }

// read adds the rows of s to into. What cannot be read was never checked.
func (t table) read(s shard, into rowMap) rowMap {
	if t != "" {
		data, _ := os.ReadFile(t.path(s))
		s.decode(data, into)
	}
	return into
}

// add appends rows, which all belong in s. That seldom needs a new block of the disk.
func (t table) add(s shard, rows []Object) error {
	if err := os.MkdirAll(t.folder(s.place), 0o777); err != nil {
		return err
	}
	f, err := os.OpenFile(t.path(s), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err != nil {
		return errors.Join(err, f.Close())
	}
	data := make([]byte, 0, len(rows)*recordSize)
	for _, o := range rows {
		data = appendRecord(data, o)
	}
	before := int(info.Size()) / recordSize // a record that was cut short is overwritten
	_, err = f.WriteAt(data, int64(before*recordSize))
	if err = errors.Join(err, f.Close()); err == nil {
		t.compact(s, before, before+len(rows))
	}
	return err
}

// compact drops the rows that are outdated, if they are many. It looks each time that the file has doubled.
func (t table) compact(s shard, before, after int) {
	const fitABlock = 4096 / recordSize
	if after <= fitABlock || bits.Len(uint(before)) == bits.Len(uint(after)) {
		return
	}
	if rows := t.read(s, rowMap{}); len(rows) < after*3/4 {
		_ = t.write(s, rows) // the longer file says the same
	}
}

// edit rewrites s, if change reports that it has changed the rows.
func (t table) edit(s shard, change func(rowMap) bool) error {
	if rows := t.read(s, rowMap{}); t != "" && change(rows) {
		return t.write(s, rows)
	}
	return nil
}

func (t table) write(s shard, rows rowMap) error {
	if len(rows) == 0 {
		return t.drop(s)
	}
	data := make([]byte, 0, len(rows)*recordSize)
	for _, o := range rows {
		data = appendRecord(data, o)
	}
	return atomicfile.Write(t.path(s), data, atomicfile.Options{Durable: true})
}

func (t table) drop(s shard) error {
	if err := os.Remove(t.path(s)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (t table) forget(p Place) error {
	if t == "" {
		return nil
	}
	return os.RemoveAll(t.folder(p))
}

func (t table) remove() error { return os.RemoveAll(string(t)) }
