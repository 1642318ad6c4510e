package repo

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"math"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/layout"
)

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
		c, err = w.digest(ctx, io.NewSectionReader(hostfs.File(fd), 0, math.MaxInt64), keep)
		if err != nil {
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
	n, err := fill(r, head[:])
	if n == len(head) && err == nil {
		return w.digestChunks(ctx, head, r, keep)
	}
	defer chunkBuffers.Put(head)
	if err != nil {
		return Content{}, err
	}
	if n == 0 {
		return Content{SHA256: emptyHash}, nil
	}
	h, err := w.digestChunk(head[:n], keep)
	return Content{Size: int64(n), SHA256: h}, errors.Join(err, ctx.Err())
}

// fill reads until buf is full or r has ended. Unlike io.ReadFull it passes on
// an io.ErrUnexpectedEOF of r's own, which says that content is cut short.
func fill(r io.Reader, buf []byte) (n int, err error) {
	for n < len(buf) && err == nil {
		var more int
		more, err = r.Read(buf[n:])
		n += more
	}
	if err == io.EOF { // only a bare one is a clean end
		err = nil
	}
	return n, err
}

func (w *Writer) digestChunk(data []byte, keep bool) (Hash, error) {
	defer w.done.Add(int64(len(data)))
	if keep {
		return w.putObject(data)
	}
	return layout.Sum(data), nil
}

// digestChunks takes over buf, which is full, and goes on with r. It cuts and
// hashes the whole here, while other goroutines hash, pack and write the chunks.
func (w *Writer) digestChunks(ctx context.Context, buf *[maxChunkSize]byte, r io.Reader, keep bool) (c Content, err error) {
	var chunks []*Chunk
	whole := sha256.New()
	workers, failed := errgroup.WithContext(ctx)
	for n := len(buf); n > 0 && err == nil && failed.Err() == nil; {
		full, data := buf, buf[:firstChunk(buf[:n])]
		whole.Write(data)
		chunk := &Chunk{Size: int64(len(data))}
		c.Size += chunk.Size
		chunks = append(chunks, chunk)

		w.slots <- struct{}{}
		buf = chunkBuffer()
		ended := n < len(buf)
		n = copy(buf[:], full[len(data):n])
		workers.Go(func() (err error) {
			chunk.SHA256, err = w.digestChunk(data, keep)
			chunkBuffers.Put(full)
			<-w.slots
			return err
		})
		if !ended {
			var more int
			more, err = fill(r, buf[n:])
			n += more
		}
	}
	chunkBuffers.Put(buf)
	if err := errors.Join(err, workers.Wait(), ctx.Err()); err != nil {
		return Content{}, err
	}
	c.SHA256 = Hash(whole.Sum(nil))
	if len(chunks) > 1 {
		c.Chunks, err = putPages(w, "chunks", chunks, func(b []byte, c **Chunk) []byte { return appendChunk(b, *c) })
	}
	return c, err
}
