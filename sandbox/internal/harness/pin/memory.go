package pin

import (
	"encoding/binary"
	"io"

	"example.org/reprise/sandbox/internal/harness/tracee"
)

// memory is that of one task.
type memory struct{ tracee.Memory }

func memoryOf(pid int) memory { return memory{tracee.Memory(pid)} }

// ReadAt reads as much as is mapped.
func (m memory) ReadAt(data []byte, address int64) (int, error) {
	n, err := m.ReadSome(uint64(address), data)
	if err == nil && n < len(data) {
		err = io.EOF
	}
	return n, err
}

func (m memory) words(address uint64, count int) ([]uint64, error) {
	words := make([]uint64, count)
	return words, binary.Read(io.NewSectionReader(m, int64(address), 8*int64(count)), binary.NativeEndian, words)
}

func (m memory) putWords(address uint64, words ...uint64) error {
	var data []byte
	for _, word := range words {
		data = binary.NativeEndian.AppendUint64(data, word)
	}
	return m.Write(address, data)
}

func (m memory) fill(address, size uint64, from io.Reader) error {
	buf := make([]byte, min(size, 1<<20))
	for done := uint64(0); done < size; done += uint64(len(buf)) {
		buf = buf[:min(size-done, uint64(len(buf)))]
		if _, err := io.ReadFull(from, buf); err != nil {
			return err
		}
		if err := m.Write(address+done, buf); err != nil {
			return err
		}
	}
	return nil
}
