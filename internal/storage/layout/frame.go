package layout

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/klauspost/compress"
	"github.com/klauspost/compress/zstd"
)

// MaxObjectSize bounds an object's uncompressed bytes, and with that the
// memory that a damaged or hostile frame can claim.
const MaxObjectSize = 64 << 20

// MaxFrameSize bounds the file of an object. It allows for the headers of a frame that did not shrink.
const MaxFrameSize = MaxObjectSize + 1<<16

// Workers is how many objects are worth packing or unpacking at once. The cap
// keeps memory flat on machines with hundreds of cores.
func Workers() int { return min(max(runtime.NumCPU(), 2), 8) }

// The frame checksum is off because SHA-256 covers the same bytes.
var encoder = sync.OnceValues(func() (*zstd.Encoder, error) {
	return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
		zstd.WithEncoderConcurrency(Workers()), zstd.WithWindowSize(1<<20), zstd.WithLowerEncoderMem(true))
})

var decoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderMaxMemory(MaxObjectSize), zstd.WithDecoderConcurrency(Workers()+1))
})

// Pack appends data to dst as one zstd frame.
func Pack(dst, data []byte) ([]byte, error) {
	if len(data) > MaxObjectSize {
		return nil, fmt.Errorf("an object of %d bytes is past the limit of %d", len(data), MaxObjectSize)
	}
	if len(data) == 0 || looksRandom(data) {
		return appendRawFrame(dst, data), nil
	}
	enc, err := encoder()
	if err != nil {
		return nil, err
	}
	return enc.EncodeAll(data, dst), nil
}

// Unpack decodes frame into buf, which may be nil, and checks the result against h.
func Unpack(buf, frame []byte, h Hash) ([]byte, error) {
	dec, err := decoder()
	if err != nil {
		return nil, err
	}
	if len(frame) == 0 {
		return nil, &DamageError{Hash: h, Cause: errors.New("its file is empty")}
	}
	data, err := dec.DecodeAll(frame, buf[:0])
	if err != nil {
		return nil, &DamageError{Hash: h, Cause: err}
	}
	if Sum(data) != h {
		return nil, &DamageError{Hash: h, Cause: errors.New("its bytes have another hash")}
	}
	return data, nil
}

// Verify checks that frame holds h.
func Verify(frame []byte, h Hash) error {
	if sum, raw := sumRawFrame(frame); raw && sum == h {
		return nil
	}
	buf := buffers.Get().(*[]byte)
	defer buffers.Put(buf)
	data, err := Unpack(*buf, frame, h)
	if err == nil {
		*buf = data
	}
	return err
}

// looksRandom samples large data, to spare the encoder what is already compressed.
func looksRandom(data []byte) bool {
	const samples, sampleSize = 8, 2048
	if len(data) < 8*samples*sampleSize {
		return false
	}
	stride := (len(data) - sampleSize) / (samples - 1)
	for i := range samples {
		// 2 KiB of random bytes measure about 7.9 bits a byte.
		if compress.ShannonEntropyBits(data[i*stride:][:sampleSize]) < sampleSize*78/10 {
			return false
		}
	}
	return true
}

// A raw frame holds its data in uncompressed blocks (RFC 8878, section 3.1.1).
const (
	rawStart     = "\x28\xB5\x2F\xFD\xA0" // the magic number; a single segment, with four bytes of content size
	rawBlockSize = 128 << 10
)

// RawFrame returns data as a frame that is not compressed.
func RawFrame(data []byte) []byte { return appendRawFrame(nil, data) }

func appendRawFrame(dst, data []byte) []byte {
	dst = slices.Grow(dst, len(data)+len(data)/rawBlockSize*3+12)
	dst = append(dst, rawStart...)
	dst = binary.LittleEndian.AppendUint32(dst, uint32(len(data)))
	for {
		n, header := rawBlock(len(data))
		dst = append(dst, header[:]...)
		dst = append(dst, data[:n]...)
		if data = data[n:]; len(data) == 0 {
			return dst
		}
	}
}

// rawBlock returns the size and header of the next block, when so many bytes are left.
func rawBlock(left int) (n int, header [3]byte) {
	n = min(left, rawBlockSize)
	bits := n << 3
	if n == left {
		bits |= 1 // last block
	}
	return n, [3]byte{byte(bits), byte(bits >> 8), byte(bits >> 16)}
}

// sumRawFrame hashes the content in place, if frame is just what appendRawFrame makes of it.
func sumRawFrame(frame []byte) (h Hash, ok bool) {
	rest, ok := bytes.CutPrefix(frame, []byte(rawStart))
	if !ok || len(rest) < 4 {
		return h, false
	}
	left, sum := int(binary.LittleEndian.Uint32(rest)), sha256.New()
	for rest = rest[4:]; left <= MaxObjectSize; {
		n, header := rawBlock(left)
		if rest, ok = bytes.CutPrefix(rest, header[:]); !ok || len(rest) < n {
			break
		}
		sum.Write(rest[:n])
		rest, left = rest[n:], left-n
		if left == 0 {
			return Hash(sum.Sum(nil)), len(rest) == 0
		}
	}
	return h, false
}

// buffers recycles the byte slices that [Verify] unpacks into.
var buffers = sync.Pool{New: func() any { return new([]byte) }}
