package vfs

import (
	"bytes"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/host/hostfs"
)

// Fill writes the verified bytes of item into an empty file. A sparse file stays so.
func Fill(f hostfs.File, item fusefs.Item) error {
	e := item.Entry()
	w := &filler{file: f, sparse: e != nil && e.Sparse != nil}
	if err := item.Copy(w); err != nil || !w.sparse {
		return err
	}
	return unix.Ftruncate(int(f), w.offset)
}

type filler struct {
	file   hostfs.File
	offset int64
	sparse bool
}

func (w *filler) Write(p []byte) (int, error) {
	const block = 4096
	var zeros [block]byte
	for rest := p; len(rest) > 0; {
		n := len(rest)
		if w.sparse {
			n = min(n, block-int(w.offset%block))
		}
		if !w.sparse || !bytes.Equal(rest[:n], zeros[:n]) {
			if _, err := w.file.WriteAt(rest[:n], w.offset); err != nil {
				return 0, err
			}
		}
		rest, w.offset = rest[n:], w.offset+int64(n)
	}
	return len(p), nil
}
