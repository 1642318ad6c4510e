package transport

import (
	"net/http"
	"testing"
	"time"
)

func TestRetryAfterIsSecondsOrADateByTheServersClock(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		value, date string
		want        time.Duration
	}{
		{"120", "", 2 * time.Minute},
		{" 1.5 ", "", 1500 * time.Millisecond},
		{"Tue, 01 Jan 2030 00:00:30 GMT", "", 30 * time.Second},
		{"Sun, 06 Nov 1994 08:49:37 GMT", "Sun, 06 Nov 1994 08:49:30 GMT", 7 * time.Second},
		{"Sun, 06 Nov 1994 08:49:37 GMT", "", 0},
		{"-5", "", 0},
		{"soon", "", 0},
	} {
		if got := retryAfter(http.Header{"Retry-After": {c.value}, "Date": {c.date}}, now); got != c.want {
			t.Errorf("%q: got %v, want %v", c.value, got, c.want)
		}
	}
}

func FuzzRetryAfterIsNeverNegative(f *testing.F) {
	for _, seed := range []string{"5", "1e300", "NaN", "Inf", "Fri, 31 Dec 9999 23:59:59 GMT"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		if wait := retryAfter(http.Header{"Retry-After": {value}}, time.Now()); wait < 0 {
			t.Errorf("%q gives %v", value, wait)
		}
	})
}

func FuzzOnlyTheRangeAskedForIsAccepted(f *testing.F) {
	for _, seed := range []string{"bytes 10-19/100", "bytes 11-20/100", "bytes 10-14/15", "bytes 10-29/*", "bytes */100", "bytes 10-19/5"} {
		f.Add(seed, uint32(10), uint32(10))
	}
	f.Fuzz(func(t *testing.T, header string, offset, length uint32) {
		count, err := checkRange(header, -1, int64(offset), int64(length))
		if err != nil || header == "" {
			return
		}
		if r, _ := ParseContentRange(header); r.First != int64(offset) || count != int64(length) || r.Size >= 0 && r.Last >= r.Size {
			t.Errorf("%q passes for %d bytes at %d", header, length, offset)
		}
	})
}
