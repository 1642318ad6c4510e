package fetch

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/backend"
)

// penalty is how long a mirror that failed is tried last.
const penalty = time.Minute

// mirrors remembers which sources failed lately.
type mirrors struct {
	mu     sync.Mutex
	failed map[suspect]time.Time
	pruned time.Time
}

// A suspect is one URL, or a whole host if it could not be reached.
type suspect struct{ url, host string }

// each calls read with one URL after another until it succeeds. It waits for a
// busy mirror, or takes a whole file from one without ranges, only once the others have failed.
func (m *mirrors) each(ctx context.Context, urls []string, read func(ctx context.Context, url string) error) error {
	if len(urls) == 0 {
		return errNoURL
	}
	type turn struct {
		url     string
		hurried bool
	}
	var turns []turn
	for _, url := range m.order(urls) {
		turns = append(turns, turn{url, len(urls) > 1})
	}
	var errs sourceErrors
	for i := 0; i < len(turns); i++ {
		url, within := turns[i].url, ctx
		if turns[i].hurried {
			within = backend.Hurried(ctx)
		}
		err := read(within, url)
		switch {
		case err == nil:
			m.forgive(url)
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case errors.As(err, new(cacheError)):
			return err
		case turns[i].hurried && (errors.As(err, new(*backend.BusyError)) || errors.Is(err, remote.ErrNoRange)):
			turns = append(turns, turn{url: url})
		default:
			errs = append(errs, sourceError{url, err})
		}
		m.blame(url, err)
	}
	return errs
}

// order keeps the given order, but for recent failures: they go last, the
// latest at the very end.
func (m *mirrors) order(urls []string) []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	if len(m.failed) == 0 {
		return urls
	}
	last := map[string]time.Time{}
	for _, url := range urls {
		for _, s := range []suspect{{url: url}, {host: remote.Host(url)}} {
			if t := m.failed[s]; time.Since(t) < penalty && t.After(last[url]) {
				last[url] = t
			}
		}
	}
	return slices.SortedStableFunc(slices.Values(urls), func(a, b string) int { return last[a].Compare(last[b]) })
}

func (m *mirrors) blame(url string, err error) {
	s := suspect{url: url}
	if errors.Is(err, remote.ErrUnreachable) {
		s = suspect{host: remote.Host(url)}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.failed == nil {
		m.failed = map[suspect]time.Time{}
	}
	if time.Since(m.pruned) > penalty {
		maps.DeleteFunc(m.failed, func(_ suspect, t time.Time) bool { return time.Since(t) >= penalty })
		m.pruned = time.Now()
	}
	m.failed[s] = time.Now()
}

func (m *mirrors) forgive(url string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.failed, suspect{url: url})
	delete(m.failed, suspect{host: remote.Host(url)})
}
