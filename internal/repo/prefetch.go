package repo

import (
	"context"
	"path"
	"sync"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/onserver"
)

// Prefetch brings the start of the given files under root into the cache, with the
// directories that lead to them, many at a time. Whoever reads them one after the
// other would wait for the server each time. It does nothing for an archive on this machine.
func (a *Archive) Prefetch(ctx context.Context, root *Entry, files []string) {
	if !a.distant() {
		return
	}
	wanted := map[string]bool{}
	for _, p := range files {
		for ; path.IsAbs(p) && !wanted[p]; p = path.Dir(p) {
			wanted[p] = true
		}
	}
	a.prefetch(ctx, root, func(p string, _ *Entry) bool { return wanted[p] })
}

// prefetchDirs fetches the directories under root until the result is called.
func (a *Archive) prefetchDirs(ctx context.Context, root *Entry) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	if a.distant() {
		seen := map[Hash]bool{}
		wg.Go(func() {
			a.prefetch(ctx, root, func(_ string, e *Entry) bool {
				again := seen[e.Tree]
				seen[e.Tree] = true
				return !again && !e.Tree.IsZero()
			})
		})
	}
	return func() {
		cancel()
		wg.Wait()
	}
}

// prefetch goes level by level. It leaves errors to the reader who needs the bytes.
func (a *Archive) prefetch(ctx context.Context, root *Entry, wants func(path string, e *Entry) bool) {
	type item struct {
		path  string
		entry Entry
	}
	quiet := a.WithSpare(nil)
	for level := []item{{"/", *root}}; len(level) > 0 && ctx.Err() == nil; {
		var next []item
		var mu sync.Mutex
		inParallel(len(level), func(i int) {
			entries := quiet.fetchStart(ctx, &level[i].entry)
			mu.Lock()
			defer mu.Unlock()
			for j := range entries {
				if p := hostfs.Join(level[i].path, string(entries[j].Name)); wants(p, &entries[j]) {
					next = append(next, item{p, entries[j]})
				}
			}
		})
		level = next
	}
}

func (a *Archive) fetchStart(ctx context.Context, e *Entry) []Entry {
	if chunks, _ := a.Chunks(ctx, &e.Content); len(chunks) > 0 && !e.External() && !e.Lacks(chunks[0]) {
		buf := chunkBuffer()
		defer chunkBuffers.Put(buf)
		_, _ = a.Object(ctx, chunks[0].SHA256, buf[:])
	}
	entries, _ := a.ReadDir(ctx, e)
	return entries
}

// inParallel calls fn for 0 to n-1, as many at a time as suit a server.
func inParallel(n int, fn func(i int)) {
	var wg sync.WaitGroup
	slots := make(chan struct{}, onserver.Requests)
	for i := range n {
		slots <- struct{}{}
		if i == n-1 {
			fn(i)
			break
		}
		wg.Go(func() {
			fn(i)
			<-slots
		})
	}
	wg.Wait()
}

// readAhead is how many chunks of one file are asked of a server beside the one that is needed.
const readAhead = 6

// chunkRead is a chunk on its way.
type chunkRead struct {
	done chan struct{}
	buf  *[maxChunkSize]byte
	data []byte
	err  error
}

// eachChunkAhead is eachChunk for a server. Beyond the first, a read needs one of the archive's slots, which bound the memory.
func (a *Archive) eachChunkAhead(ctx context.Context, c *Content, chunks []Chunk, fn func(Chunk, []byte) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var reads []*chunkRead
	defer func() {
		for range len(reads) - 1 {
			<-a.ahead
		}
	}()
	for i, chunk := range chunks {
		for len(reads) <= readAhead && i+len(reads) < len(chunks) && (len(reads) == 0 || a.takeSlot()) {
			r, next := &chunkRead{done: make(chan struct{}), buf: chunkBuffer()}, chunks[i+len(reads)]
			reads = append(reads, r)
			go func() {
				defer close(r.done)
				r.data, r.err = a.ReadChunk(ctx, c, next, r.buf[:])
			}()
		}
		r := reads[0]
		<-r.done
		if r.err != nil {
			return r.err
		}
		if err := fn(chunk, r.data); err != nil {
			return err
		}
		chunkBuffers.Put(r.buf)
		if reads = reads[1:]; len(reads) > 0 {
			<-a.ahead
		}
	}
	return nil
}

func (a *Archive) takeSlot() bool {
	select {
	case a.ahead <- struct{}{}:
		return true
	default:
		return false
	}
}
