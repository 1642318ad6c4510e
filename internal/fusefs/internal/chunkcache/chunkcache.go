// Package chunkcache holds verified chunks between their loading and the
// kernel's asking for them. The kernel's page cache is the lasting one, so a
// chunk that has been served in full is dropped at once.
package chunkcache

import (
	"container/list"
	"math/bits"
	"sync"

	"example.org/reprise/internal/repo"
)

const maxBytes = 64 << 20

// Load reads a verified chunk, into buf if it fits.
type Load func(buf []byte) ([]byte, error)

// Cache is safe for concurrent use. The zero value is ready.
type Cache struct {
	mu    sync.Mutex
	slots map[repo.Hash]*slot
	used  list.List // of *slot, least recently used first
	bytes int64
}

type slot struct {
	chunk repo.Chunk
	ready chan struct{}
	data  []byte
	err   error

	// Guarded by Cache.mu.
	place  *list.Element // nil once dropped
	users  int
	served int64
}

// Read copies a chunk's bytes from offset into p, and returns how many.
func (c *Cache) Read(chunk repo.Chunk, offset int64, p []byte, load Load) (int, error) {
	c.mu.Lock()
	s, found := c.acquire(chunk)
	c.used.MoveToBack(s.place)
	c.mu.Unlock()

	if !found {
		s.load(load)
	}
	<-s.ready
	n := 0
	if offset < int64(len(s.data)) {
		n = copy(p, s.data[offset:])
	}
	err := s.err
	c.release(s, int64(n))
	return n, err
}

// Want starts loading a chunk that a reader is approaching.
func (c *Cache) Want(chunk repo.Chunk, load Load) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.slots[chunk.SHA256] == nil {
		s, _ := c.acquire(chunk)
		go func() {
			s.load(load)
			c.release(s, 0)
		}()
	}
}

// acquire returns the slot of a chunk, in use. If it is new, the caller loads it.
func (c *Cache) acquire(chunk repo.Chunk) (s *slot, found bool) {
	s, found = c.slots[chunk.SHA256]
	if found {
		s.users++
		return s, true
	}
	for c.bytes+chunk.Size > maxBytes && c.used.Len() > 0 {
		c.drop(c.used.Front().Value.(*slot))
	}
	s = &slot{chunk: chunk, ready: make(chan struct{}), users: 1}
	c.bytes += chunk.Size
	s.place = c.used.PushBack(s)
	if c.slots == nil {
		c.slots = map[repo.Hash]*slot{}
	}
	c.slots[chunk.SHA256] = s
	return s, false
}

func (c *Cache) release(s *slot, served int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// A failure is not kept: the object may be repaired, or the server back.
	if s.served += served; s.place != nil && (s.err != nil || s.served >= s.chunk.Size) {
		c.drop(s)
	}
	s.users--
	s.recycleIfUnused()
}

func (c *Cache) drop(s *slot) {
	c.used.Remove(s.place)
	delete(c.slots, s.chunk.SHA256)
	c.bytes -= s.chunk.Size
	s.place = nil
	s.recycleIfUnused()
}

// buffers[i] holds slices of at least 1<<i bytes. Fresh memory costs a page
// fault for each 4 KiB, which is more than decompressing into it.
var buffers [32]sync.Pool

func (s *slot) load(load Load) {
	// The decoder is faster with a little room past the end.
	class := bits.Len64(uint64(s.chunk.Size + 31))
	buf, _ := buffers[class].Get().(*[]byte)
	if buf == nil {
		buf = new(make([]byte, 1<<class))
	}
	s.data, s.err = load(*buf)
	close(s.ready)
}

func (s *slot) recycleIfUnused() {
	if s.users == 0 && s.place == nil && cap(s.data) > 0 {
		buffers[bits.Len(uint(cap(s.data)))-1].Put(new(s.data[:0]))
		s.data = nil
	}
}
