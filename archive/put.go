package archive

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"math"
	"sync"

	chunkers "github.com/PlakarKorp/go-cdc-chunkers"
	_ "github.com/PlakarKorp/go-cdc-chunkers/chunkers/fastcdc" // registers the algorithm
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/hostfs"
	"example.org/reprise/internal/store"
)

// Readers do not depend on these, but a change would end the sharing of chunks
// with older packages. The high minimum spares the chunker most of the bytes.
const (
	chunkAlgorithm  = "fastcdc-v1.0.0"
	minChunkSize    = 768 << 10
	normalChunkSize = 1 << 20
	maxChunkSize    = 2 << 20
)

var scanBuffers = sync.Pool{New: func() any { return new([4 * maxChunkSize]byte) }}

// Put stores the bytes of r.
func (w *Writer) Put(ctx context.Context, r io.Reader) (Content, error) {
	return w.digest(ctx, r, true)
}

// PutFile stores the open regular file fd, which st describes, unless the stat
// cache knows it. If urls are given, only its hashes are stored, and the
// content is external.
func (w *Writer) PutFile(ctx context.Context, fd int, st *unix.Stat_t, urls []string) (Content, error) {
	keep := len(urls) == 0
	c, known := w.lookUp(ctx, st, keep)
	if !known {
		settled := isSettled(st)
		var err error
		if c, err = w.digest(ctx, io.NewSectionReader(hostfs.File(fd), 0, math.MaxInt64), keep); err != nil {
			return Content{}, err
		}
		var after unix.Stat_t
		if settled && unix.Fstat(fd, &after) == nil && fileKey(&after) == fileKey(st) && c.Size == st.Size {
			w.known.note(st, c, keep)
		}
	}
	if c.Size > 0 {
		c.URLs = urls
	}
	return c, nil
}

// digest hashes r, and stores its chunks if told to keep them.
func (w *Writer) digest(ctx context.Context, r io.Reader, keep bool) (Content, error) {
	head := chunkBuffer()
	defer chunkBuffers.Put(head)
	n, err := io.ReadFull(r, head[:])
	if err == nil {
		return w.digestChunks(ctx, io.MultiReader(bytes.NewReader(head[:]), r), keep)
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return Content{}, err
	}
	if n == 0 {
		return Content{SHA256: emptyHash}, nil
	}
	h, err := w.digestChunk(head[:n], keep)
	return Content{Size: int64(n), SHA256: h}, errors.Join(err, ctx.Err())
}

func (w *Writer) digestChunk(data []byte, keep bool) (Hash, error) {
	defer w.done.Add(int64(len(data)))
	if keep {
		return w.putObject(data)
	}
	return store.Sum(data), nil
}

// digestChunks cuts r and hashes the whole here, while other goroutines hash,
// pack and write the chunks.
func (w *Writer) digestChunks(ctx context.Context, r io.Reader, keep bool) (Content, error) {
	scan := scanBuffers.Get().(*[4 * maxChunkSize]byte)
	defer scanBuffers.Put(scan)
	chunker, err := chunkers.NewChunkerBuffer(chunkAlgorithm, r,
		&chunkers.ChunkerOpts{MinSize: minChunkSize, NormalSize: normalChunkSize, MaxSize: maxChunkSize}, scan[:])
	if err != nil {
		return Content{}, err
	}
	var (
		c      Content
		chunks []*Chunk
		whole  = sha256.New()
	)
	workers, failed := errgroup.WithContext(ctx)
	for err == nil && failed.Err() == nil {
		var data []byte
		if data, err = chunker.Next(); len(data) == 0 {
			continue
		}
		w.slots <- struct{}{}
		buf, chunk := chunkBuffer(), &Chunk{Size: int64(len(data))}
		copy(buf[:], data)
		workers.Go(func() (err error) {
			chunk.SHA256, err = w.digestChunk(buf[:chunk.Size], keep)
			chunkBuffers.Put(buf)
			<-w.slots
			return err
		})
		whole.Write(data)
		c.Size += chunk.Size
		chunks = append(chunks, chunk)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	if err := errors.Join(err, workers.Wait(), ctx.Err()); err != nil {
		return Content{}, err
	}
	c.SHA256 = Hash(whole.Sum(nil))
	if len(chunks) > 1 {
		c.Chunks, err = putPages(w, "chunks", chunks, func(b []byte, c **Chunk) []byte { return appendChunk(b, *c) })
	}
	return c, err
}
