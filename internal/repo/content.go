package repo

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"example.org/reprise/internal/storage/layout"
)

// Chunk is a piece of a file, with its own hash.
type Chunk struct {
	SHA256 Hash  `json:"sha256"`
	Size   int64 `json:"size"`
	Offset int64 `json:"-"`
}

type chunkPage struct {
	Chunks []Chunk `json:"chunks"`
	Next   Hash    `json:"next"`
}

// maxChunks allows a file of some 16 TiB.
const maxChunks = 1 << 24

// Object returns the verified bytes of an object, in buf if they fit.
func (a *Archive) Object(ctx context.Context, h Hash, buf []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	data, err := a.store.Get(ctx, h, buf)
	damage, damaged := errors.AsType[*DamageError](err)
	if !damaged || a.spare == nil {
		return data, err
	}
	frame, err := a.spare(ctx, damage)
	if err != nil {
		return nil, err
	}
	return layout.Unpack(buf, frame, h)
}

func (a *Archive) readChunkPage(ctx context.Context, h Hash) (chunkPage, error) {
	var page chunkPage
	data, err := a.Object(ctx, h, nil)
	if err != nil {
		return page, err
	}
	if err := json.Unmarshal(data, &page); err != nil {
		return page, fmt.Errorf("object %s is not a chunk list: %w", h.Short(), err)
	}
	return page, nil
}

// Chunks returns the pieces of c, in order.
func (a *Archive) Chunks(ctx context.Context, c *Content) ([]Chunk, error) {
	switch {
	case !c.Known():
		return nil, ErrMetadataOnly
	case c.Size == 0:
		return nil, nil
	case c.Chunks.IsZero():
		return []Chunk{{SHA256: c.SHA256, Size: c.Size}}, nil
	}
	var chunks []Chunk
	var size int64
	for h := c.Chunks; !h.IsZero() && size <= c.Size; {
		page, err := a.readChunkPage(ctx, h)
		if err != nil {
			return nil, err
		}
		for _, chunk := range page.Chunks {
			if chunk.Size <= 0 || chunk.Size > layout.MaxObjectSize || len(chunks) == maxChunks {
				return nil, fmt.Errorf("chunk list %s is past the limits on the size or number of chunks", h.Short())
			}
			chunk.Offset = size
			size += chunk.Size
			chunks = append(chunks, chunk)
		}
		h = page.Next
	}
	if size != c.Size {
		return nil, fmt.Errorf("chunk list %s covers %d bytes of a file of %d", c.Chunks.Short(), size, c.Size)
	}
	return chunks, nil
}

// ReadChunk returns the verified bytes of one chunk of c, in buf if they fit.
func (a *Archive) ReadChunk(ctx context.Context, c *Content, chunk Chunk, buf []byte) ([]byte, error) {
	if c.Lacks(chunk) {
		return nil, c.CheckWhole()
	}
	if c.External() {
		if a.fetcher == nil {
			return nil, ErrExternal
		}
		return a.fetcher.Range(ctx, c.URLs, chunk.Offset, chunk.Size, chunk.SHA256)
	}
	data, err := a.Object(ctx, chunk.SHA256, buf)
	if err == nil && int64(len(data)) != chunk.Size {
		return nil, fmt.Errorf("object %s has %d bytes where its file needs %d", chunk.SHA256.Short(), len(data), chunk.Size)
	}
	return data, err
}

var chunkBuffers = sync.Pool{New: func() any { return new([maxChunkSize]byte) }}

func chunkBuffer() *[maxChunkSize]byte { return chunkBuffers.Get().(*[maxChunkSize]byte) }

// eachChunk passes the verified bytes of c to fn, which must not keep them.
func (a *Archive) eachChunk(ctx context.Context, c *Content, fn func(chunk Chunk, data []byte) error) error {
	if err := c.CheckWhole(); err != nil {
		return err
	}
	chunks, err := a.Chunks(ctx, c)
	if err != nil {
		return err
	}
	if a.distant() && len(chunks) > 1 {
		return a.eachChunkAhead(ctx, c, chunks, fn)
	}
	buf := chunkBuffer()
	defer chunkBuffers.Put(buf)
	for _, chunk := range chunks {
		data, err := a.ReadChunk(ctx, c, chunk, buf[:])
		if err != nil {
			return err
		}
		if err := fn(chunk, data); err != nil {
			return err
		}
	}
	return nil
}

// Copy writes the bytes of c to w, each only once it has been verified.
func (a *Archive) Copy(ctx context.Context, w io.Writer, c *Content) error {
	return a.eachChunk(ctx, c, func(_ Chunk, data []byte) error {
		_, err := w.Write(data)
		return err
	})
}

// ReadAll returns the bytes of c, unless there are more than limit.
func (a *Archive) ReadAll(ctx context.Context, c *Content, limit int64) ([]byte, error) {
	if c.Size > limit {
		return nil, fmt.Errorf("%d bytes are past the limit of %d", c.Size, limit)
	}
	var buf bytes.Buffer
	err := a.Copy(ctx, &buf, c)
	return buf.Bytes(), err
}

const maxPathListSize = 1 << 30

// ReadPaths returns a list that [Writer.PutPaths] stored. The zero Content is
// an empty list.
func (a *Archive) ReadPaths(ctx context.Context, c *Content) ([]string, error) {
	if c.Size == 0 {
		return nil, nil
	}
	data, err := a.ReadAll(ctx, c, maxPathListSize)
	if err != nil {
		return nil, err
	}
	return strings.Split(strings.TrimSuffix(string(data), "\x00"), "\x00"), nil
}
