package s3_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/remotetest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start returns a server whose file f holds "data".
func start(t *testing.T, region string) (*remotetest.Server, *remotetest.Proxy) {
	server, proxy := remotetest.ProxiedS3(t, region)
	remotetest.Setenv(t, server.Env...)
	server.Plant(t, "f", "data")
	return server, proxy
}

func TestABucketIsFollowedToItsRegion(t *testing.T) {
	server, proxy := start(t, "eu-west-3")
	t.Setenv("AWS_REGION", "us-east-2")
	signedElsewhere := func(r *http.Request) bool { return !strings.Contains(r.Header.Get("Authorization"), "/eu-west-3/") }
	for name, fault := range map[string]remotetest.Fault{
		"as versitygw says it": remotetest.Pass,
		"as Amazon says it":    remotetest.When(signedElsewhere, remotetest.S3Error(http.StatusMovedPermanently, "PermanentRedirect", "X-Amz-Bucket-Region", "eu-west-3")),
	} {
		t.Run(name, func(t *testing.T) {
			proxy.Inject(fault)
			dial := func() remote.Store { return remotetest.Dial(t, server.URL) }
			remotetest.Holds(t, dial(), "f", "data")
			must(t, dial().Put(t.Context(), "g", nil))
			must(t, dial().List(t.Context(), "", func(remote.Info) error { return nil }))
			store := dial()
			_, err := store.Stat(t.Context(), "f")
			must(t, err)
			before := proxy.Requests.Load()
			remotetest.Holds(t, store, "f", "data")
			if n := proxy.Requests.Load() - before; n != 1 {
				t.Errorf("%d requests for a read, once the region is known", n)
			}
		})
	}
}

func TestTheLaterPagesOfAListingAreTriedAgain(t *testing.T) {
	const files = 1100
	server, proxy := start(t, "us-east-1")
	for i := range files {
		server.Plant(t, fmt.Sprint("many/", i), "")
	}
	later := func(r *http.Request) bool { return r.URL.Query().Has("continuation-token") }
	for _, fault := range []remotetest.Fault{
		remotetest.S3Error(http.StatusServiceUnavailable, "SlowDown"), remotetest.S3Error(http.StatusInternalServerError, "InternalError"), remotetest.CutAfter(3000),
	} {
		proxy.Inject(remotetest.When(later, remotetest.First(2, fault)))
		seen, reports := map[string]bool{}, 0
		must(t, remotetest.Dial(t, server.URL).List(t.Context(), "many", func(info remote.Info) error {
			seen[info.Name] = true
			reports++
			return nil
		}))
		if len(seen) != files || reports != files {
			t.Errorf("%d reports of %d files", reports, len(seen))
		}
	}
}

func TestColdStorageIsNeitherARefusalNorALoss(t *testing.T) {
	server, proxy := start(t, "us-east-1")
	isRead := func(r *http.Request) bool { return r.Method == http.MethodGet && r.URL.Path == "/bucket/f" }
	proxy.Inject(remotetest.When(isRead, remotetest.S3Error(http.StatusForbidden, "InvalidObjectState")))
	_, err := remotetest.Read(t, remotetest.Dial(t, server.URL), "f")
	if !errors.Is(err, remote.ErrCold) || errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, remote.ErrUnreachable) {
		t.Error(err)
	}
}

func TestOneWriterWinsWithoutConditionalWrites(t *testing.T) {
	server, proxy := start(t, "us-east-1")
	proxy.Inject(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.Method == http.MethodPut && r.URL.Path == "/bucket/names/1" {
			time.Sleep(50 * time.Millisecond) // so that every writer has found the name free
		}
		remotetest.NoConditionalWrites(w, r, next)
	})
	winners := make(chan string, 4)
	var writers sync.WaitGroup
	for _, name := range []string{"a", "b", "c", "d"} {
		store := remotetest.Dial(t, server.URL)
		writers.Go(func() {
			if err := store.Create(t.Context(), "names/1", []byte(name)); err == nil {
				winners <- name
			} else if !errors.Is(err, fs.ErrExist) {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if left, _ := os.ReadDir(server.Dir + "/names"); len(winners) != 1 || len(left) != 1 {
		t.Fatalf("%d writers won, and left %v", len(winners), left)
	}
	remotetest.Holds(t, remotetest.Dial(t, server.URL), "names/1", <-winners)
}

func TestTheClaimOfADeadWriterExpires(t *testing.T) {
	server, proxy := start(t, "us-east-1")
	proxy.Inject(remotetest.NoConditionalWrites)
	claim := server.Plant(t, fmt.Sprintf(".reprise-tmp-claim-%.8x-dead", sha256.Sum256([]byte("g"))), "")
	expiry := time.Now().Add(2 * time.Second)
	must(t, os.Chtimes(claim, time.Time{}, expiry.Add(-time.Minute)))
	must(t, remotetest.Dial(t, server.URL).Create(t.Context(), "g", nil))
	if early := time.Until(expiry); early > time.Second { // the server's times are whole seconds
		t.Errorf("the claim was ignored %v before its end", early)
	}
}

func TestACreateWhoseAnswerIsLostHasWorked(t *testing.T) {
	server, proxy := start(t, "us-east-1")
	isPut := func(r *http.Request) bool { return r.Method == http.MethodPut }
	proxy.Inject(remotetest.When(isPut, func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		next.ServeHTTP(httptest.NewRecorder(), r)
		w.WriteHeader(http.StatusBadGateway)
	}))
	must(t, remotetest.Dial(t, server.URL).Create(t.Context(), "g", []byte("mine")))
}
