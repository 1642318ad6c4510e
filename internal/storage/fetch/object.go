package fetch

import (
	"context"
	"encoding/hex"

	"example.org/reprise/internal/storage/diskcache"
)

// maxObject bounds what is read back from the cache.
const maxObject = 64 << 20

// Object returns the bytes whose SHA-256 is sum, in buf if they fit. What the
// cache lacks comes from download, which must verify it.
func (f *Fetcher) Object(ctx context.Context, sum [32]byte, buf []byte, download func(context.Context) ([]byte, error)) ([]byte, error) {
	k := diskcache.Key{Sum: sum}
	if data, ok := f.cached(k, buf); ok {
		return data, nil
	}
	flight := f.chunks.DoChan(hex.EncodeToString(sum[:]), func() (any, error) {
		data, err := download(f.life)
		if err == nil {
			f.keep(k, data)
		}
		return data, err
	})
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case result := <-flight:
		if result.Err != nil {
			return nil, f.orClosed(result.Err)
		}
		return append(buf[:0], result.Val.([]byte)...), nil
	}
}
