package fetch

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// Chunks are cut by content, so requests do not end where they do.
const chunkSize, chunkCount = 1<<20 + 77, 48

var large = sync.OnceValue(func() []byte {
	b := make([]byte, chunkSize*chunkCount)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(b)
	return b
})

// mirror is a large file behind a proxy.
type mirror struct {
	*testing.T
	*remotetest.Proxy
	fetcher *Fetcher
	path    string
}

func newMirror(t *testing.T, server *remotetest.Server) mirror {
	testenv.Slow(t)
	return mirror{t, remotetest.NewProxy(t, server.URL), newFetcher(t, t.TempDir(), 0), server.Plant(t, "f", string(large()))}
}

func (m mirror) read(i int, others ...string) error {
	want := large()[i*chunkSize:][:chunkSize]
	got, err := m.fetcher.Range(m.Context(), append([]string{m.URL + "/f"}, others...), int64(i*chunkSize), chunkSize, sha256.Sum256(want))
	if err == nil && !bytes.Equal(got, want) {
		m.Fatalf("chunk %d has wrong bytes", i)
	}
	return err
}

// reads checks that all the chunks can be read in the given order, with at most so many requests.
func (m mirror) reads(order func(i int) int, requests int64) {
	m.Helper()
	for i := range chunkCount {
		if err := m.read(order(i)); err != nil {
			m.Fatal(err)
		}
	}
	if n := m.Requests.Load(); n > requests {
		m.Errorf("%d requests, want at most %d", n, requests)
	}
}

func inOrder(i int) int { return i }

func TestAdjacentChunksShareRequests(t *testing.T) {
	for name, c := range map[string]struct {
		order    func(int) int
		requests int64
	}{
		"in order":           {inOrder, 7},
		"each pair reversed": {func(i int) int { return i ^ 1 }, 9},
		"by two readers":     {func(i int) int { return i/2 + i%2*chunkCount/2 }, 12},
	} {
		t.Run(name, func(t *testing.T) { newMirror(t, remotetest.Nginx(t, "")).reads(c.order, c.requests) })
	}
}

func TestAReaderThatJumpsGetsOnlyWhatItAsksFor(t *testing.T) {
	server, sent := remotetest.CountingHTTP(t)
	m := newMirror(t, server)
	for i := 0; i < chunkCount; i += 3 {
		if err := m.read(i); err != nil {
			t.Fatal(err)
		}
	}
	if want := int64(chunkCount / 3 * chunkSize); sent.Load() != want {
		t.Errorf("%d bytes were sent for %d", sent.Load(), want)
	}
}

func TestAJoinedRequestThatBreaksIsTakenUpAgain(t *testing.T) {
	m := newMirror(t, remotetest.HTTP(t))
	m.Inject(remotetest.CutAfter(10 << 20))
	m.reads(inOrder, 16)
}

func TestDamageWithinAJoinedRequestFailsOnlyItsChunk(t *testing.T) {
	const spoilt, lost = 20, 40
	m := newMirror(t, remotetest.HTTP(t))
	content := bytes.Clone(large()[:lost*chunkSize+5])
	content[spoilt*chunkSize]++
	if err := os.WriteFile(m.path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	for i := range chunkCount {
		if err, bad := m.read(i), i == spoilt || i >= lost; (err != nil) != bad || bad && !errors.Is(err, ErrChanged) {
			t.Errorf("chunk %d: %v", i, err)
		}
	}
}

func TestAServerWithoutRangesSendsTheFileOnce(t *testing.T) {
	newMirror(t, remotetest.Nginx(t, "max_ranges 0;")).reads(func(i int) int { return i * 7 % chunkCount }, 2)
}

func TestAnotherMirrorComesBeforeAWaitOrAWholeFile(t *testing.T) {
	for name, fault := range map[string]remotetest.Fault{
		"busy": remotetest.Answer(http.StatusTooManyRequests, "", "Retry-After", "2"),
		"no ranges": func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			r.Header.Del("Range")
			server.ServeHTTP(w, r)
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMirror(t, remotetest.HTTP(t))
			m.Inject(remotetest.First(2, fault))
			if err := m.read(5, serve(t, serving(large()))); err != nil || m.Requests.Load() != 1 {
				t.Errorf("after %d requests: %v", m.Requests.Load(), err)
			}
			if err := m.read(9, serve(t, http.NotFound)); err != nil {
				t.Errorf("with no other mirror left: %v", err)
			}
		})
	}
}

func TestEveryRequestOfAProbePassesCaches(t *testing.T) {
	for _, directives := range []string{"", "max_ranges 0;"} {
		m := newMirror(t, remotetest.Nginx(t, directives))
		var cacheable atomic.Int64
		m.Inject(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if !strings.HasPrefix(r.URL.RawQuery, "reprise-check=") {
				cacheable.Add(1)
			}
			server.ServeHTTP(w, r)
		})
		for offset := 0; offset < 10*chunkSize; offset += chunkSize {
			if err := m.fetcher.Probe(t.Context(), m.URL+"/f", int64(offset), chunkSize, sha256.Sum256(large()[offset:][:chunkSize])); err != nil {
				t.Fatal(err)
			}
		}
		if cacheable.Load() > 0 || m.Requests.Load() > 5 {
			t.Errorf("%d of %d requests could be answered by a cache", cacheable.Load(), m.Requests.Load())
		}
	}
}
