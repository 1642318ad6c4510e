package fetch

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"sync"

	"example.org/reprise/internal/storage/diskcache"
)

// A whole file is cached as blocks, each followed by a tag, so that a read can
// be checked without hashing the rest and without a table in memory. The last
// block is shorter than blockSize, and may be empty.
const (
	blockSize = 64 << 10
	tagSize   = sha256.Size
	stride    = blockSize + tagSize
)

var errDamaged = errors.New("the cached copy is damaged")

// tag covers the file's key and the block's place, so a good block in the
// wrong place or file fails too.
func tag(k diskcache.Key, index int64, block []byte) []byte {
	h := sha256.New()
	h.Write(binary.BigEndian.AppendUint64(k.Sum[:], uint64(index)))
	h.Write(block)
	return h.Sum(nil)
}

// blockWriter writes that form, from the start of file.
type blockWriter struct {
	file  *os.File
	key   diskcache.Key
	index int64
	block []byte
}

func (w *blockWriter) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), blockSize-len(w.block))
		w.block, rest = append(w.block, rest[:n]...), rest[n:]
		if len(w.block) == blockSize {
			if err := w.flush(); err != nil {
				return 0, err
			}
		}
	}
	return len(p), nil
}

// flush writes the pending block. Call it once more after the last Write.
func (w *blockWriter) flush() error {
	w.block = append(w.block, tag(w.key, w.index, w.block)...)
	_, err := w.file.WriteAt(w.block, w.index*stride)
	w.block = w.block[:0]
	w.index++
	return err
}

// blockFile reads that form.
type blockFile struct {
	file *os.File
	key  diskcache.Key
	size int64 // of the content
}

var blockBuffers = sync.Pool{New: func() any { return new([stride]byte) }}

// openBlocks checks the last block, which proves the size.
func openBlocks(file *os.File, k diskcache.Key) (*blockFile, error) {
	fi, err := file.Stat()
	if err != nil {
		return nil, err
	}
	full, rest := fi.Size()/stride, fi.Size()%stride
	if rest < tagSize {
		return nil, errDamaged
	}
	b := &blockFile{file: file, key: k, size: full*blockSize + rest - tagSize}
	if _, err := b.block(full, new([stride]byte)); err != nil {
		return nil, err
	}
	return b, nil
}

func (b *blockFile) block(index int64, buf *[stride]byte) ([]byte, error) {
	n := min(blockSize, b.size-index*blockSize)
	if _, err := b.file.ReadAt(buf[:n+tagSize], index*stride); errors.Is(err, io.EOF) {
		return nil, errDamaged
	} else if err != nil {
		return nil, err
	}
	if !bytes.Equal(buf[n:n+tagSize], tag(b.key, index, buf[:n])) {
		return nil, errDamaged
	}
	return buf[:n], nil
}

// fill reads len(p) bytes at offset, all of which must lie within the content.
func (b *blockFile) fill(p []byte, offset int64) error {
	buf := blockBuffers.Get().(*[stride]byte)
	defer blockBuffers.Put(buf)
	for len(p) > 0 {
		block, err := b.block(offset/blockSize, buf)
		if err != nil {
			return err
		}
		n := copy(p, block[offset%blockSize:])
		p, offset = p[n:], offset+int64(n)
	}
	return nil
}
