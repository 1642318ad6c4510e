package web_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// proxied returns a proxy before a server whose file f holds "data".
func proxied(t *testing.T) *remotetest.Proxy {
	server := remotetest.HTTP(t)
	server.Plant(t, "f", "data")
	return remotetest.NewProxy(t, server.URL)
}

func TestNoRequestIsSentWhileTheServerAsksForNone(t *testing.T) {
	testenv.Slow(t)
	p := proxied(t)
	var opens atomic.Pointer[time.Time]
	told := make(chan struct{})
	p.Inject(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if opens.CompareAndSwap(nil, new(time.Now().Add(3*time.Second))) {
			remotetest.Answer(http.StatusTooManyRequests, "", "Retry-After", "3")(w, r, server)
			return
		}
		if early := time.Until(*opens.Load()); early > 0 {
			t.Errorf("a request came %v early", early)
		}
		server.ServeHTTP(w, r)
	})
	remote.OnWait(func(string) { close(told) })
	defer remote.OnWait(nil)
	var first sync.WaitGroup
	defer first.Wait()
	first.Go(func() {
		if _, err := remotetest.Dial(t, p.URL).Stat(t.Context(), "f"); err != nil {
			t.Error(err)
		}
	})
	<-told
	remotetest.Holds(t, remotetest.Dial(t, p.URL), "f", "data")
}

func TestAWaitThatIsTooLongFailsAtOnceAndSaysSo(t *testing.T) {
	p := proxied(t)
	p.Inject(remotetest.Answer(http.StatusServiceUnavailable, "", "Retry-After", "7200"))
	_, err := remotetest.Read(t, remotetest.Dial(t, p.URL), "f")
	if !errors.Is(err, remote.ErrUnreachable) || !strings.Contains(err.Error(), "2h0m0s") || p.Requests.Load() != 1 {
		t.Errorf("after %d requests: %v", p.Requests.Load(), err)
	}
}

func TestAServerThatStaysBusyIsGivenUp(t *testing.T) {
	testenv.Slow(t)
	t.Setenv("REPRISE_REMOTE_TIMEOUT", "1s")
	p := proxied(t)
	p.Inject(remotetest.Answer(http.StatusTooManyRequests, ""))
	_, err := remotetest.Read(t, remotetest.Dial(t, p.URL), "f")
	if n := p.Requests.Load(); !errors.Is(err, remote.ErrUnreachable) || n < 4 || n > 6 {
		t.Errorf("after %d requests: %v", n, err)
	}
}

func TestManyReadersGetThroughTheRateLimitOfNginx(t *testing.T) {
	server := remotetest.Nginx(t, "limit_req zone=slow;")
	server.Plant(t, "f", "data")
	store := remotetest.Dial(t, server.URL)
	var readers sync.WaitGroup
	for range 10 {
		readers.Go(func() {
			if got, err := remotetest.Read(t, store, "f"); got != "data" {
				t.Error(err)
			}
		})
	}
	readers.Wait()
}

func TestEveryKindOfRequestIsTriedAgain(t *testing.T) {
	for name, fault := range map[string]remotetest.Fault{"502": remotetest.Answer(http.StatusBadGateway, ""), "cut": remotetest.CutAfter(2)} {
		t.Run(name, func(t *testing.T) {
			p := proxied(t)
			store := remotetest.Dial(t, p.URL)
			p.Inject(remotetest.First(1, fault))
			if _, err := store.Stat(t.Context(), "f"); err != nil {
				t.Error(err)
			}
			p.Inject(remotetest.First(1, fault))
			remotetest.Holds(t, store, "f", "data")
		})
	}
}

func TestSilenceIsATimeOutAndNotTriedAgain(t *testing.T) {
	t.Setenv("REPRISE_REMOTE_TIMEOUT", "300ms")
	p := proxied(t)
	p.Inject(remotetest.Stall)
	_, err := remotetest.Read(t, remotetest.Dial(t, p.URL), "f")
	if !errors.Is(err, remote.ErrUnreachable) || !strings.Contains(err.Error(), "REPRISE_REMOTE_TIMEOUT") || p.Requests.Load() > 1 {
		t.Errorf("after %d requests: %v", p.Requests.Load(), err)
	}
}

func TestAPageForEveryPathIsNoFile(t *testing.T) {
	const home, report = "<!doctype html><title>Home</title>", "<!doctype html><title>Report</title>"
	server := remotetest.Nginx(t, "default_type text/html; location / { try_files $uri /index.html; }")
	for name, content := range map[string]string{"index.html": home, "a/report": report, "a/f": "data"} {
		server.Plant(t, name, content)
	}
	for url, name := range map[string]string{server.URL + "/a": "none", server.URL + "/a/none.csv": ""} {
		store := remotetest.Dial(t, url)
		_, readErr := remotetest.Read(t, store, name)
		_, statErr := store.Stat(t.Context(), name)
		if !errors.Is(readErr, fs.ErrNotExist) || !errors.Is(statErr, fs.ErrNotExist) {
			t.Errorf("%s: read: %v; stat: %v", url, readErr, statErr)
		}
	}
	remotetest.Holds(t, remotetest.Dial(t, server.URL), "a/f", "data")
	remotetest.Holds(t, remotetest.Dial(t, server.URL+"/a/report"), "", report)
	remotetest.Holds(t, remotetest.Dial(t, server.URL+"/index.html"), "", home)
}

func TestACheckGetsPastTheCacheOfNginx(t *testing.T) {
	origin := remotetest.Nginx(t, "")
	cache := remotetest.Nginx(t, fmt.Sprintf("location / { proxy_pass %s; proxy_cache pages; proxy_cache_valid 200 1h; }", origin.URL))
	store := remotetest.Dial(t, cache.URL)
	origin.Plant(t, "f", "good")
	remotetest.Holds(t, store, "f", "good")
	remotetest.Holds(t, remote.Uncached(store), "f", "good")

	path := origin.Plant(t, "f", "rotten")
	remotetest.Holds(t, store, "f", "good")
	remotetest.Holds(t, remote.Uncached(store), "f", "rotten")

	if err := os.Remove(path); err != nil {
		t.Fatal(err)
	}
	if got, err := remotetest.Read(t, remote.Uncached(store), "f"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a lost file: %q, %v", got, err)
	}
}

func TestACheckWorksWhereTheQueryCannotChange(t *testing.T) {
	p := proxied(t)
	p.Inject(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		switch {
		case r.Header.Get("Cache-Control") != "no-cache":
			t.Error("caches were not asked to stand aside")
		case r.RequestURI == "/script", r.RequestURI == "/f?signed=1":
			remotetest.Answer(http.StatusOK, "data")(w, r, server)
		default:
			w.WriteHeader(http.StatusNotFound)
		}
	})
	for _, path := range []string{"/script", "/f?signed=1"} {
		remotetest.Holds(t, remote.Uncached(remotetest.Dial(t, p.URL+path)), "", "data")
	}
}

func TestACacheThatWillNotStandAsideFailsTheCheck(t *testing.T) {
	testenv.Slow(t)
	p := proxied(t)
	p.Inject(remotetest.Answer(http.StatusOK, "data", "Age", "600"))
	if got, err := remotetest.Read(t, remote.Uncached(remotetest.Dial(t, p.URL)), "f"); !errors.Is(err, remote.ErrUnreachable) {
		t.Errorf("got %q, %v", got, err)
	}
}
