package chunkcache

import (
	"bytes"
	"errors"
	"sync"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/repo"
)

const size = 1 << 20

// source makes chunks whose every byte is their number, and counts the loads.
type source struct{ loads atomic.Int64 }

func (s *source) read(c *Cache, number byte, offset int64, p []byte) error {
	n, err := c.Read(repo.Chunk{SHA256: repo.Hash{number}, Size: size}, offset, p, func(buf []byte) ([]byte, error) {
		s.loads.Add(1)
		return append(buf[:0], bytes.Repeat([]byte{number}, size)...), nil
	})
	if err == nil && bytes.Count(p[:n], []byte{number}) != len(p) {
		return errors.New("wrong bytes")
	}
	return err
}

func TestAChunkIsLoadedOnceAndDroppedWhenServed(t *testing.T) {
	var c Cache
	var s source
	for offset := int64(0); offset < size; offset += size / 8 {
		if err := s.read(&c, 1, offset, make([]byte, size/8)); err != nil {
			t.Fatal(err)
		}
	}
	if s.loads.Load() != 1 || c.bytes != 0 {
		t.Errorf("%d loads, and %d bytes are still held", s.loads.Load(), c.bytes)
	}
}

func TestEvictionNeverRecyclesABufferThatIsBeingRead(t *testing.T) {
	var c Cache
	var s source
	var wg sync.WaitGroup
	for reader := range 4 {
		wg.Go(func() {
			for i := range 100 {
				if err := s.read(&c, byte(i*(reader+1)), 5, make([]byte, 4096)); err != nil {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	if c.bytes > maxBytes {
		t.Errorf("%d bytes are held", c.bytes)
	}
}

func TestAFailureIsNotRemembered(t *testing.T) {
	var c Cache
	var s source
	down := errors.New("down")
	if _, err := c.Read(repo.Chunk{SHA256: repo.Hash{1}, Size: size}, 0, make([]byte, 1), func([]byte) ([]byte, error) { return nil, down }); !errors.Is(err, down) {
		t.Fatal(err)
	}
	if err := s.read(&c, 1, 0, make([]byte, 1)); err != nil {
		t.Error(err)
	}
}
