package sandbox

import (
	"slices"
	"sync"

	"example.org/reprise/internal/fusefs"
	"example.org/reprise/internal/repo"
)

// chunkWatch notes which chunks a run needs. It knows a file by its chunk list, so copies and hard links are one.
type chunkWatch struct {
	needed map[repo.Hash]map[int64]bool // the offsets of chunks; its keys are fixed before the run
	mu     sync.Mutex                   // guards the inner maps
}

var _ fusefs.Watcher = (*chunkWatch)(nil)

func (w *chunkWatch) isIdle() bool { return len(w.needed) == 0 }

func (w *chunkWatch) Watches(c *repo.Content) bool { return w.needed[c.Chunks] != nil }

func (w *chunkWatch) Need(c *repo.Content, chunks []repo.Chunk) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, chunk := range chunks {
		w.needed[c.Chunks][chunk.Offset] = true
	}
}

func (w *chunkWatch) Needed(c *repo.Content, chunks []repo.Chunk) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return !slices.ContainsFunc(chunks, func(chunk repo.Chunk) bool { return !w.needed[c.Chunks][chunk.Offset] })
}
