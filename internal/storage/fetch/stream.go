package fetch

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/backend"
)

// Servers count requests: Zenodo allows 133 a minute. So a reader that goes through
// a file in order gets its chunks from requests that each ask for twice what it has
// read so far. One that jumps about gets only what it asks for.
const (
	joinAfter  = 3 << 20 // bytes read in order
	maxRequest = 256 << 20
	slack      = 8 << 20 // how far out of order a stream's chunks may be asked for
	maxStreams = 32
	maxIdle    = 10 * time.Second // before a server tires of a reader that takes nothing
)

// errAside means that a chunk needs a request of its own.
var errAside = errors.New("not in a stream")

// streams follows the readers that go through a file in order.
type streams struct {
	mu  sync.Mutex
	all []*stream // least recently used first
}

type stream struct {
	source source

	// Guarded by streams.mu.
	next int64 // where the furthest chunk so far ends
	run  int64 // bytes asked for

	mu       sync.Mutex
	body     io.ReadCloser // nil between requests
	cancel   context.CancelFunc
	idle     *time.Timer
	pos, end int64   // of body; end is -1 for the end of the file
	passed   []piece // read on the way to a later chunk, and not yet asked for
}

// source is a URL, and whether its reads are for a check.
type source struct {
	url   string
	fresh bool
}

// under returns a context for reading s that lasts as long as life.
func (s source) under(life context.Context) context.Context {
	if s.fresh {
		return backend.Fresh(life)
	}
	return life
}

type piece struct {
	offset int64
	data   []byte
}

// follow notes that c is asked for. If it goes on a long enough run, follow returns that stream and its length.
func (t *streams) follow(from source, c chunk) (*stream, int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.all, func(s *stream) bool {
		ahead := c.offset - s.next
		return s.source == from && -min(slack, s.run+c.length) <= ahead && (ahead <= 0 || ahead <= slack && s.run >= joinAfter)
	})
	s := &stream{source: from, next: c.offset}
	if i >= 0 {
		s = t.all[i]
		t.all = slices.Delete(t.all, i, i+1)
	} else if len(t.all) == maxStreams {
		t.all = slices.Delete(t.all, 0, 1) // its idle timer ends its request
	}
	t.all = append(t.all, s)
	run := s.run
	s.run, s.next = run+c.length, max(s.next, c.offset+c.length)
	if run < joinAfter {
		return nil, 0
	}
	return s, run
}

func (t *streams) forget(s *stream) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.all = slices.DeleteFunc(t.all, func(other *stream) bool { return other == s })
}

// readJoined fills data from a stream, or fails with errAside. Only the
// network's failures are its own: any other, a lone request reports better.
func (f *Fetcher) readJoined(ctx context.Context, from source, c chunk, data []byte) error {
	s, run := f.streams.follow(from, c)
	if s == nil {
		return errAside
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.takePassed(c.offset, data) {
		return nil
	}
	if s.body == nil {
		s.pos, s.passed = c.offset, nil
	}
	if c.offset < s.pos {
		return errAside
	}
	err := f.readOn(ctx, s, c.offset, data, min(2*run, maxRequest))
	if err == nil {
		return nil
	}
	s.hangUp()
	if errors.Is(err, remote.ErrUnreachable) {
		return err
	}
	f.streams.forget(s)
	return errAside
}

// readOn reads up to offset and then fills data, with further requests of the given size as it needs them.
func (f *Fetcher) readOn(ctx context.Context, s *stream, offset int64, data []byte, size int64) error {
	unused := offset - s.pos
	for _, p := range s.passed {
		unused += int64(len(p.data))
	}
	if unused > slack {
		return errAside // the reader skips more than it reorders
	}
	gap := piece{s.pos, make([]byte, offset-s.pos)}
	for _, p := range [][]byte{gap.data, data} {
		for len(p) > 0 {
			if s.body == nil || s.pos == s.end {
				if err := f.request(ctx, s, size); err != nil {
					return err
				}
			}
			n, err := s.read(ctx, p)
			p = p[n:]
			if err != nil && len(p) > 0 && s.pos != s.end {
				return err
			}
		}
	}
	if len(gap.data) > 0 {
		s.passed = append(s.passed, gap)
	}
	return nil
}

// request asks for the next size bytes, or for the rest if the file has fewer.
func (f *Fetcher) request(ctx context.Context, s *stream, size int64) error {
	s.hangUp()
	life, cancel := context.WithCancel(s.source.under(f.life))
	defer context.AfterFunc(ctx, cancel)()
	body, err := f.pool.Open(life, s.source.url, s.pos, size)
	s.end = s.pos + size
	if errors.Is(err, remote.ErrShort) {
		body, err = f.pool.Open(life, s.source.url, s.pos, -1)
		s.end = -1
	}
	if err != nil {
		cancel()
		return err
	}
	s.body, s.cancel = body, cancel
	s.idle = time.AfterFunc(maxIdle, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.body == body {
			s.hangUp()
		}
	})
	return nil
}

func (s *stream) read(ctx context.Context, p []byte) (int, error) {
	s.idle.Stop()
	defer s.idle.Reset(maxIdle)
	defer context.AfterFunc(ctx, s.cancel)()
	n, err := io.ReadFull(s.body, p)
	s.pos += int64(n)
	return n, err
}

// takePassed fills data if the stream has passed it, and keeps what lies on either side.
func (s *stream) takePassed(offset int64, data []byte) bool {
	for i, p := range s.passed {
		start, end := offset-p.offset, offset-p.offset+int64(len(data))
		if start < 0 || end > int64(len(p.data)) {
			continue
		}
		copy(data, p.data[start:])
		s.passed = slices.Replace(s.passed, i, i+1, piece{p.offset, p.data[:start]}, piece{p.offset + end, p.data[end:]})
		s.passed = slices.DeleteFunc(s.passed, func(p piece) bool { return len(p.data) == 0 })
		return true
	}
	return false
}

func (s *stream) hangUp() {
	if s.body != nil {
		s.idle.Stop()
		s.cancel()
		s.body.Close()
		s.body = nil
	}
}
