package index

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
)

// seal says in what state the last writer left the database. badger answers
// some damage by ending the process, so damage must be noticed before it opens.
type seal struct {
	Openings int    `json:"openings"` // by writers, since the last clean close
	Writes   int    `json:"writes"`
	Digest   uint32 `json:"digest"` // of the files at the last clean close
	// Carried says that no check in the database is new to the tables. The first release drops it when it writes.
	Carried bool `json:"carried"`
}

type sealState int

const (
	sound       sealState = iota
	interrupted           // a writer died; badger gets one try at its own recovery
	lost
)

func (s seal) state(dbDir string) sealState {
	switch {
	case s.Openings == 1:
		return interrupted
	case s.Openings == 0 && s.Writes > 0 && s.Digest == digest(dbDir):
		return sound
	default:
		return lost
	}
}

func (x *Index) sealPath() string { return filepath.Join(x.dir, "seal") }

// readSeal returns the zero seal, which is lost, if there is none to read.
func (x *Index) readSeal() seal {
	var s seal
	if data, err := os.ReadFile(x.sealPath()); err != nil || json.Unmarshal(data, &s) != nil {
		return seal{}
	}
	return s
}

// writeSeal overwrites in place, padded: truncating or renaming would make ext4 flush.
func (x *Index) writeSeal(s seal) error {
	data, err := json.Marshal(s)
	if err != nil {
		return err
	}
	f, err := os.OpenFile(x.sealPath(), os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	defer f.Close()
	n, err := fmt.Fprintf(f, "%-127s\n", data)
	if err != nil {
		return err
	}
	return f.Truncate(int64(n))
}

// digest covers each file's name, size and tail. The tail holds a table's own
// index, which badger trusts; the blocks before it carry checksums.
func digest(dbDir string) uint32 {
	const tail = 128 << 10
	sum := crc32.NewIEEE()
	buf := make([]byte, 32<<10)
	entries, _ := os.ReadDir(dbDir) // any failure changes the digest, which is all that counts
	for _, e := range entries {
		f, err := os.Open(filepath.Join(dbDir, e.Name()))
		if err != nil {
			continue
		}
		size, _ := f.Seek(0, io.SeekEnd)
		fmt.Fprintln(sum, e.Name(), size)
		_, _ = io.CopyBuffer(sum, io.NewSectionReader(f, max(size-tail, 0), tail), buf)
		f.Close()
	}
	return sum.Sum32()
}
