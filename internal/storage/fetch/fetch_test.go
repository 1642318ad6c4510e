package fetch

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.org/reprise/internal/storage/diskcache"
)

var data = func() []byte {
	b := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}()

func serve(t *testing.T, handler http.HandlerFunc) string {
	s := httptest.NewServer(handler)
	t.Cleanup(s.Close)
	return s.URL + "/f"
}

func serving(content []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(content))
	}
}

func newFetcher(t *testing.T, dir string, limit int64) *Fetcher {
	f := New(diskcache.New(dir, limit))
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func TestABadServerGivesAnErrorOrTheNextMirror(t *testing.T) {
	want := data[5000:9000]
	for name, bad := range map[string]http.HandlerFunc{
		"forbidden":   func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) },
		"gone":        http.NotFound,
		"short":       serving(data[:6000]),
		"other bytes": serving(make([]byte, len(data))),
		"no ranges":   func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(data[1:]) },
	} {
		t.Run(name, func(t *testing.T) {
			f, urls := newFetcher(t, t.TempDir(), 1<<30), []string{serve(t, bad), serve(t, serving(data))}
			if got, err := f.Range(t.Context(), urls[:1], 5000, 4000, sha256.Sum256(want)); err == nil {
				t.Fatalf("got %d bytes and no error", len(got))
			}
			if got, err := f.Range(t.Context(), urls, 5000, 4000, sha256.Sum256(want)); err != nil || !bytes.Equal(got, want) {
				t.Fatalf("with a good mirror: %d bytes, %v", len(got), err)
			}
		})
	}
}

func TestABusyServerIsAskedAgainAndThenNoMore(t *testing.T) {
	var requests atomic.Int64
	urls := []string{serve(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) <= 2 {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		serving(data)(w, r)
	})}
	dir := t.TempDir()
	for range 2 {
		if got, err := newFetcher(t, dir, 1<<30).Range(t.Context(), urls, 0, 100, sha256.Sum256(data[:100])); err != nil || !bytes.Equal(got, data[:100]) {
			t.Fatal(len(got), err)
		}
	}
	if n := requests.Load(); n != 3 {
		t.Errorf("%d requests, want two failures, one success and a cache hit", n)
	}
}

func eachCached(t *testing.T, dir string, fn func(path string, size int64)) {
	err := filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if info, statErr := os.Lstat(path); statErr == nil && info.Mode().IsRegular() && info.Size() > 1000 {
			fn(path, info.Size())
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestTheCacheIsBoundedAndNotTrusted(t *testing.T) {
	const chunk, limit = 64 << 10, 300 << 10
	dir, urls := t.TempDir(), []string{serve(t, serving(data))}
	readAll := func() {
		f := New(diskcache.New(dir, limit))
		defer f.Close() //nolint:errcheck // it only read
		for i := range len(data) / chunk {
			at := len(data) - (i+1)*chunk
			want := data[at:][:chunk]
			if got, err := f.Range(t.Context(), urls, int64(at), chunk, sha256.Sum256(want)); err != nil || !bytes.Equal(got, want) {
				t.Fatal(at, err)
			}
		}
	}
	readAll()
	var total int64
	eachCached(t, dir, func(path string, size int64) {
		total += size
		if err := os.WriteFile(path, make([]byte, size), 0o600); err != nil {
			t.Fatal(err)
		}
	})
	if total == 0 || total > limit {
		t.Errorf("the cache holds %d bytes, with a limit of %d", total, limit)
	}
	if got, err := newFetcher(t, dir, limit).Range(t.Context(), urls, 0, chunk, sha256.Sum256(data[:chunk])); err != nil || !bytes.Equal(got, data[:chunk]) {
		t.Errorf("from a spoilt cache: %d bytes, %v", len(got), err)
	}
}

func TestAWholeFileIsVerifiedBeforeAnyOfItIsServed(t *testing.T) {
	sum, size := sha256.Sum256(data), int64(len(data))
	changed := append(bytes.Clone(data[:size-1]), ^data[size-1])
	f := newFetcher(t, t.TempDir(), 1<<30)
	if _, err := f.Whole(t.Context(), []string{serve(t, serving(changed))}, size, &sum); !errors.Is(err, ErrChanged) {
		t.Fatalf("a changed last byte: %v", err)
	}
	whole, err := f.Whole(t.Context(), []string{serve(t, serving(data))}, size, &sum)
	if err != nil {
		t.Fatal(err)
	}
	defer whole.Close() //nolint:errcheck // it only read
	got := make([]byte, 5000)
	if _, err := whole.ReadAt(got, 70000); err != nil || !bytes.Equal(got, data[70000:75000]) {
		t.Fatal(err)
	}
}

func TestAPasswordIsUsedOnlyIfAllowedAndNeverShown(t *testing.T) {
	sum := sha256.Sum256(data)
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "hunter2" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		serving(data)(w, r)
	})
	for _, c := range []struct {
		password string
		allowed  bool
		size     int64
		want     string
	}{{"hunter2", false, -1, "holds a password"}, {"hunter3", true, -1, "401"}, {"hunter2", true, 5, "changed"}, {"hunter2", true, -1, "<nil>"}} {
		f := newFetcher(t, t.TempDir(), 1<<30)
		if c.allowed {
			f.AllowPasswords()
		}
		_, err := f.Whole(t.Context(), []string{strings.Replace(server, "//", "//me:"+c.password+"@", 1)}, c.size, &sum)
		if text := fmt.Sprint(err); !strings.Contains(text, c.want) || strings.Contains(text, "hunter") {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func FuzzASpoiltCopyGivesTheRightBytesOrAnError(f *testing.F) {
	f.Add(uint32(70_000), uint32(5), uint32(1<<20))
	f.Add(uint32(blockSize), uint32(1<<20), uint32(stride))
	f.Fuzz(func(t *testing.T, size, flip, keep uint32) {
		content := data[:size%(3*blockSize)]
		file, err := os.Create(t.TempDir() + "/f")
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		w := blockWriter{file: file}
		_, err = w.Write(content)
		if err := errors.Join(err, w.flush()); err != nil {
			t.Fatal(err)
		}
		stored, _ := os.ReadFile(file.Name())
		if int(flip) < len(stored) {
			stored[flip]++
		}
		if err := os.WriteFile(file.Name(), stored[:min(int(keep), len(stored))], 0o600); err != nil {
			t.Fatal(err)
		}
		if b, err := openBlocks(file, w.key); err == nil {
			if got := make([]byte, b.size); b.fill(got, 0) == nil && !bytes.Equal(got, content) {
				t.Errorf("%d wrong bytes pass for %d", len(got), len(content))
			}
		}
	})
}
