package repo

import "github.com/PlakarKorp/go-cdc-chunkers/chunkers/fastcdc"

// Readers do not depend on these, but a change would end the sharing of chunks
// with older packages. The high minimum spares the search most of the bytes.
const (
	minChunkSize    = 768 << 10
	normalChunkSize = 1 << 20
	maxChunkSize    = 2 << 20

	strictMask = 0xAAAAAAAAAAA00000 // 22 bits, up to the normal size
	looseMask  = 0x9249249249249000 // 18 bits, after it
)

// firstChunk returns the length of the chunk that data starts with. data is
// maxChunkSize long, or all that is left. It cuts where the library's FastCDC
// does, whose loop took a sixth of the time of recording a large file.
func firstChunk(data []byte) int {
	if len(data) <= minChunkSize {
		return len(data)
	}
	normal := min(len(data), normalChunkSize)
	n, fingerprint := roll(data[minChunkSize:normal], 0, strictMask)
	if minChunkSize+n < normal {
		return minChunkSize + n
	}
	n, _ = roll(data[normal:], fingerprint, looseMask)
	return normal + n
}

// roll returns the place of the first byte that leaves no bit of mask in the
// fingerprint, or else the length of data and the fingerprint there.
func roll(data []byte, fingerprint, mask uint64) (int, uint64) {
	gear := &fastcdc.G
	for i, b := range data {
		if fingerprint = fingerprint<<1 + gear[b]; fingerprint&mask == 0 {
			return i, 0
		}
	}
	return len(data), fingerprint
}
