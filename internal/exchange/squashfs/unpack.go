package squashfs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
	"github.com/ulikunitz/xz"
)

// unpacker returns the bytes of one block, and fails if there are more than limit.
type unpacker func(packed []byte, limit int) ([]byte, error)

func unpackerOf(compression uint16) (unpacker, error) {
	const gzipID, xzID, lz4ID, zstdID = 1, 4, 5, 6
	switch compression {
	case gzipID:
		return streamed(func(r io.Reader) (io.Reader, error) { return zlib.NewReader(r) }), nil
	case xzID:
		return streamed(func(r io.Reader) (io.Reader, error) {
			return xz.ReaderConfig{DictCap: 1 << 20, SingleStream: true}.NewReader(r)
		}), nil
	case lz4ID:
		return unpackLZ4, nil
	case zstdID:
		return unpackZstd, nil
	}
	return nil, fmt.Errorf("its file system has the compression %d; read are gzip, xz, lz4 and zstd", compression)
}

func streamed(open func(io.Reader) (io.Reader, error)) unpacker {
	return func(packed []byte, limit int) ([]byte, error) {
		r, err := open(bytes.NewReader(packed))
		if err != nil {
			return nil, err
		}
		data := bytes.NewBuffer(make([]byte, 0, limit+bytes.MinRead))
		_, err = data.ReadFrom(io.LimitReader(r, int64(limit)+1))
		if data.Len() > limit {
			return nil, errors.New("a block is too large")
		}
		return data.Bytes(), err
	}
}

func unpackLZ4(packed []byte, limit int) ([]byte, error) {
	data := make([]byte, limit)
	n, err := lz4.UncompressBlock(packed, data)
	return data[:n], err
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) { return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true)) })

func unpackZstd(packed []byte, limit int) ([]byte, error) {
	d, err := zstdDecoder()
	if err != nil {
		return nil, err
	}
	return d.DecodeAll(packed, make([]byte, 0, limit))
}
