package repo

import (
	"container/heap"
	"context"
	"path"
	"sync"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/onserver"
)

// A file's first chunks are fetched ahead. The program may want no more of it.
const prefetchBytes = 4 << 20

// Prefetch brings what the recorded runs of p need into the cache, many objects at a time. Whoever reads
// them one after the other would wait for the server each time. It does nothing for an archive on this machine.
func (a *Archive) Prefetch(ctx context.Context, p *Package) {
	if !a.distant() {
		return
	}
	var wg sync.WaitGroup
	defer wg.Wait()
	wg.Go(func() { a.prefetch(ctx, &p.Inputs.Root, func(string, *Entry) int { return 0 }) })
	if settings := p.Part(settingsRole); settings != nil {
		only := map[string]int{"/" + settingsFile: 1} // a stranger's part may hold anything else
		wg.Go(func() { a.prefetch(ctx, &settings.Tree.Root, func(file string, _ *Entry) int { return only[file] }) })
	}
	if p.Outputs != nil {
		defer a.prefetchDirs(ctx, &p.Outputs.Root)()
	}
	places := map[string]int{} // of each file that was read, and of the directories that lead to it
	for i := range p.Runs {
		files, _ := a.ReadPaths(ctx, &p.Runs[i].Read)
		for _, file := range files {
			for place := len(places) + 1; path.IsAbs(file) && places[file] == 0; file = path.Dir(file) {
				places[file] = place
			}
		}
	}
	a.prefetch(ctx, &p.Inputs.Root, func(file string, _ *Entry) int { return places[file] })
}

// prefetchDirs fetches the directories under root until the result is called.
func (a *Archive) prefetchDirs(ctx context.Context, root *Entry) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var wg sync.WaitGroup
	if a.distant() {
		seen := map[Hash]bool{}
		wg.Go(func() {
			a.prefetch(ctx, root, func(_ string, e *Entry) int {
				if seen[e.Tree] || e.Tree.IsZero() {
					return 0
				}
				seen[e.Tree] = true
				return len(seen)
			})
		})
	}
	return func() {
		cancel()
		wg.Wait()
	}
}

// errand is one request to be made ahead of need.
type errand struct {
	place int // lower ones go first
	path  string
	entry Entry
}

// errands is a heap.
type errands []*errand

func (q errands) Len() int      { return len(q) }
func (q errands) Swap(i, j int) { q[i], q[j] = q[j], q[i] }
func (q *errands) Push(e any)   { *q = append(*q, e.(*errand)) }

// Less puts directories first, since each level costs a round trip before the next is known.
func (q errands) Less(i, j int) bool {
	if a, b := q[i].entry.Type == TypeDir, q[j].entry.Type == TypeDir; a != b {
		return a
	}
	return q[i].place < q[j].place
}

func (q *errands) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// prefetch fetches the entries to which placeOf gives a place, counted from 1. It leaves errors to the reader who needs the bytes.
func (a *Archive) prefetch(ctx context.Context, root *Entry, placeOf func(path string, e *Entry) int) {
	type outcome struct {
		*errand
		entries []Entry
		chunks  []Chunk
	}
	quiet, queue, outcomes := a.WithSpare(nil), errands{{path: "/", entry: *root}}, make(chan outcome)
	for running := 0; ; running-- {
		for ; running < onserver.SmallRequests && len(queue) > 0 && ctx.Err() == nil; running++ {
			next := heap.Pop(&queue).(*errand)
			go func() {
				entries, _ := quiet.ReadDir(ctx, &next.entry)
				outcomes <- outcome{next, entries, quiet.fetchContent(ctx, &next.entry.Content)}
			}()
		}
		if running == 0 {
			return
		}
		done := <-outcomes
		for _, e := range done.entries {
			p := hostfs.Join(done.path, string(e.Name))
			if place := placeOf(p, &e); place > 0 {
				heap.Push(&queue, &errand{place, p, e})
			}
		}
		for _, chunk := range done.chunks {
			if chunk.Offset < prefetchBytes && !done.entry.Lacks(chunk) {
				heap.Push(&queue, &errand{place: done.place, entry: Entry{Content: Content{Size: chunk.Size, SHA256: chunk.SHA256}}})
			}
		}
	}
}

// fetchContent fetches content of one chunk. Of other content it fetches and returns the list.
func (a *Archive) fetchContent(ctx context.Context, c *Content) []Chunk {
	switch {
	case !c.Known() || c.External() || c.Size == 0:
		return nil
	case c.Chunks.IsZero():
		_, _ = a.Object(ctx, c.SHA256, nil)
		return nil
	}
	chunks, _ := a.Chunks(ctx, c)
	return chunks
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
