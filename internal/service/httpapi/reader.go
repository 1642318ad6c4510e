package httpapi

import (
	"context"
	"io"
	"sort"
	"sync"
	"time"

	"example.org/reprise/internal/repo"
)

const (
	// Downloads share this many buffers, each for one verified chunk.
	chunkBuffers = 16
	bufferSize   = 2<<20 + 64
	// keepIdle is how long a client that takes no bytes keeps its buffer. A slow one costs a second
	// reading of its chunk, and so cannot keep the others waiting.
	keepIdle = 50 * time.Millisecond
)

type buffers chan []byte

func newBuffers() buffers {
	b := make(buffers, chunkBuffers)
	for range cap(b) {
		b <- nil
	}
	return b
}

// chunkReader reads verified bytes for one client.
type chunkReader struct {
	ctx     context.Context
	archive *repo.Archive
	content *repo.Content
	chunks  []repo.Chunk
	buffers buffers
	loading gate

	mu     sync.Mutex
	buffer []byte // nil unless it is borrowed
	data   []byte
	start  int64 // of data, in the file
	idle   *time.Timer
	err    error
}

func (r *chunkReader) ReadAt(p []byte, offset int64) (n int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for n < len(p) && r.err == nil {
		if at := offset + int64(n) - r.start; at >= 0 && at < int64(len(r.data)) {
			n += copy(p[n:], r.data[at:])
		} else {
			r.err = r.load(offset + int64(n))
		}
	}
	if r.idle == nil {
		r.idle = time.AfterFunc(keepIdle, r.release)
	}
	r.idle.Reset(keepIdle)
	return n, r.err
}

func (r *chunkReader) load(offset int64) error {
	i := sort.Search(len(r.chunks), func(i int) bool { return r.chunks[i].Offset+r.chunks[i].Size > offset })
	if i == len(r.chunks) {
		return io.ErrUnexpectedEOF
	}
	r.giveBack() // to the end of the queue, so that a large file takes turns
	select {
	case r.buffer = <-r.buffers:
	case <-r.ctx.Done():
		return r.ctx.Err()
	}
	if r.buffer == nil {
		r.buffer = make([]byte, bufferSize)
	}
	r.start = r.chunks[i].Offset
	return r.loading.pass(r.ctx, func() (err error) {
		r.data, err = r.archive.ReadChunk(r.ctx, r.content, r.chunks[i], r.buffer)
		return err
	})
}

// release gives the buffer to whoever waits for one.
func (r *chunkReader) release() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.giveBack()
}

func (r *chunkReader) giveBack() {
	if r.buffer != nil {
		r.buffers <- r.buffer
	}
	r.buffer, r.data = nil, nil
}
