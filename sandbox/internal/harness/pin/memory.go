package pin

import (
	"encoding/binary"
	"io"

	"golang.org/x/sys/unix"
)

// memory is that of the task with this id.
type memory int

func vectors(address uint64, data []byte) ([]unix.Iovec, []unix.RemoteIovec) {
	return []unix.Iovec{{Base: &data[0], Len: uint64(len(data))}}, []unix.RemoteIovec{{Base: uintptr(address), Len: len(data)}}
}

// ReadAt reads as much as is mapped.
func (m memory) ReadAt(data []byte, address int64) (int, error) {
	if len(data) == 0 {
		return 0, nil
	}
	local, remote := vectors(uint64(address), data)
	n, err := unix.ProcessVMReadv(int(m), local, remote, 0)
	if err == nil && n < len(data) {
		err = io.EOF
	}
	return max(n, 0), err
}

func (m memory) words(address uint64, count int) ([]uint64, error) {
	words := make([]uint64, count)
	return words, binary.Read(io.NewSectionReader(m, int64(address), 8*int64(count)), binary.NativeEndian, words)
}

func (m memory) put(address uint64, data []byte) error {
	local, remote := vectors(address, data)
	n, err := unix.ProcessVMWritev(int(m), local, remote, 0)
	if err == nil && n < len(data) {
		return unix.EFAULT
	}
	return err
}

func (m memory) putWords(address uint64, words ...uint64) error {
	var data []byte
	for _, word := range words {
		data = binary.NativeEndian.AppendUint64(data, word)
	}
	return m.put(address, data)
}

func (m memory) fill(address, size uint64, from io.Reader) error {
	buf := make([]byte, min(size, 1<<20))
	for done := uint64(0); done < size; done += uint64(len(buf)) {
		buf = buf[:min(size-done, uint64(len(buf)))]
		if _, err := io.ReadFull(from, buf); err != nil {
			return err
		}
		if err := m.put(address+done, buf); err != nil {
			return err
		}
	}
	return nil
}
