package store

import (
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

// maxFrameSize allows for the headers of a frame that did not shrink.
const maxFrameSize = MaxObjectSize + 1<<16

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

// appendRawFrame wraps data in uncompressed blocks (RFC 8878, section 3.1.1).
func appendRawFrame(dst, data []byte) []byte {
	const (
		magic      = 0xFD2FB528
		descriptor = 0b10_1_00000 // four bytes of content size, single segment
		blockSize  = 128 << 10
	)
	dst = slices.Grow(dst, len(data)+len(data)/blockSize*3+12)
	dst = binary.LittleEndian.AppendUint32(dst, magic)
	dst = append(dst, descriptor)
	dst = binary.LittleEndian.AppendUint32(dst, uint32(len(data)))
	for {
		n := min(len(data), blockSize)
		header := n << 3
		if n == len(data) {
			header |= 1 // last block
		}
		dst = append(dst, byte(header), byte(header>>8), byte(header>>16))
		dst = append(dst, data[:n]...)
		if data = data[n:]; len(data) == 0 {
			return dst
		}
	}
}

// buffers recycles the byte slices that frames and chunks pass through.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

func getBuffer() *[]byte { return buffers.Get().(*[]byte) }
