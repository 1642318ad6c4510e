//go:build bench

package bench

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.org/reprise/integration/internal/rig"
)

// Readers take ranges of a large file, small files whole, checksums, searches and the status, while one full scrub follows another.
func TestBenchService(t *testing.T) {
	const readers, lasts, largeSize = 200, 30 * time.Second, 512 << 20
	w := resticWorld(t)
	small := strings.Fields(w.Run("reprise add -n data data > /dev/null; cd data; find usr/lib -type f -name '*.py'").Stdout)
	large, err := os.Open(w.Work + "/data/random")
	w.Must(err)
	defer large.Close()
	s := w.Serve("")
	web := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: readers}}
	var requests, failures, received, scrubs atomic.Int64
	get := func(path, byteRange string, want io.Reader) {
		got, wanted := sha256.New(), sha256.New()
		status, n, err := exchange(web, s, "GET", path, byteRange, got)
		if want != nil {
			_, _ = io.Copy(wanted, want) // a failure shows as other bytes
		}
		requests.Add(1)
		received.Add(n)
		if err != nil || status >= 300 || want != nil && !bytes.Equal(got.Sum(nil), wanted.Sum(nil)) {
			failures.Add(1)
			t.Errorf("%s: status %d, %v", path, status, err)
		}
	}
	var all sync.WaitGroup
	began := time.Now()
	for seed := range uint64(readers) {
		all.Go(func() {
			const version = "/data/packages/data/data"
			for r := rand.New(rand.NewPCG(seed, 0)); time.Since(began) < lasts; {
				offset, name := r.Int64N(largeSize-8<<20), small[r.IntN(len(small))]
				get(version+"/content?path=rootfs/random", fmt.Sprintf("bytes=%d-%d", offset, offset+4<<20-1), io.NewSectionReader(large, offset, 4<<20))
				content, _ := os.ReadFile(w.Work + "/data/" + name)
				get(version+"/content?path=rootfs/"+name, "", bytes.NewReader(content))
				get([]string{version + "/checksums?path=rootfs/" + name, "/data/packages?q=data", "/control/status", "/metrics"}[r.IntN(4)], "", nil)
			}
		})
	}
	for ; time.Since(began) < lasts; time.Sleep(20 * time.Millisecond) {
		if status, _, _ := exchange(web, s, "POST", "/control/scrub?all=true", "", io.Discard); status == http.StatusAccepted {
			scrubs.Add(1)
		}
	}
	all.Wait()
	peak := w.Run(fmt.Sprintf("awk '/VmHWM/ { print $2 }' /proc/%d/status", s.PID())).Number() >> 10
	fmt.Printf("\n%d readers beside %d full scrubs: %d requests, %d errors, %.0f MiB/s; peak %d MiB; %s\n", readers, scrubs.Load(), requests.Load(), failures.Load(),
		float64(received.Load()>>20)/time.Since(began).Seconds(), peak, verdict(float64(peak), 300))
}

func exchange(web *http.Client, s *rig.Service, method, path, byteRange string, to io.Writer) (status int, n int64, err error) {
	req, err := http.NewRequest(method, s.URL+path, nil)
	if err != nil {
		return 0, 0, err
	}
	req.Header.Set("Authorization", "Bearer "+s.Token)
	if byteRange != "" {
		req.Header.Set("Range", byteRange)
	}
	resp, err := web.Do(req)
	if err != nil {
		return 0, 0, err
	}
	defer resp.Body.Close()
	n, err = io.Copy(to, resp.Body)
	return resp.StatusCode, n, err
}
