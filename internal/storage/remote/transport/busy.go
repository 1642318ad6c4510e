package transport

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.org/reprise/internal/storage/remote/backend"
)

// holds remembers which servers are busy, so that what one request is told holds for all.
var holds = holdTable{byHost: map[string]*hold{}}

type holdTable struct {
	mu     sync.Mutex
	byHost map[string]*hold
	notify func(string)
}

// hold is a server that has served nothing since it first said that it was busy.
type hold struct {
	status string
	until  time.Time // no request is sent before this
	giveUp time.Time
}

// OnWait has notify called when a server asks for a wait that a user would wonder about.
func OnWait(notify func(text string)) {
	holds.mu.Lock()
	defer holds.mu.Unlock()
	holds.notify = notify
}

func (h *hold) err() error {
	return &backend.BusyError{Status: h.status, Wait: max(0, time.Until(h.until)), GiveUp: h.giveUp}
}

// check fails while host is to be left alone.
func (t *holdTable) check(host string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch h := t.byHost[host]; {
	case h == nil:
	case time.Now().Before(h.until):
		return h.err()
	case time.Since(h.until) > time.Minute:
		delete(t.byHost, host)
	}
	return nil
}

// note takes in an answer of host, and fails if that says that it is busy.
func (t *holdTable) note(host string, resp *http.Response, stall time.Duration) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	now, h := time.Now(), t.byHost[host]
	patience, busy := patienceFor(resp.StatusCode, stall)
	if !busy {
		// The answer to an earlier request does not end a wait that was asked for.
		if h != nil && now.After(h.until) {
			delete(t.byHost, host)
		}
		return nil
	}
	if h == nil {
		h = &hold{giveUp: now.Add(patience)}
		t.byHost[host] = h
	}
	h.status = statusText(resp.StatusCode)
	wait := retryAfter(resp.Header, now)
	if wait > backend.MaxWait {
		h.until = now // nobody waits that long, so it must not bar a later try
		return &backend.BusyError{Status: h.status, Wait: wait}
	}
	if t.notify != nil && wait >= 3*time.Second && now.After(h.until) {
		t.notify(fmt.Sprintf("%s is busy, and asks for a wait of %v", host, wait.Round(time.Second)))
	}
	if until := now.Add(wait); until.After(h.until) {
		h.until = until
	}
	return h.err()
}

// patienceFor returns how long a server may refuse everything with this status.
func patienceFor(status int, stall time.Duration) (patience time.Duration, busy bool) {
	switch status {
	case http.StatusTooManyRequests:
		return 2 * stall, true // most limits are by the minute
	case http.StatusServiceUnavailable:
		return stall / 3, true // how nginx and S3 say "slow down", but also a server that is down
	default:
		return 0, false
	}
}

// retryAfter reads Retry-After (RFC 9110, 10.2.3): seconds, or a date by the server's clock.
func retryAfter(header http.Header, now time.Time) time.Duration {
	const year = 365 * 24 * 3600
	text := strings.TrimSpace(header.Get("Retry-After"))
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds >= 0 {
		return time.Duration(min(seconds, year) * float64(time.Second))
	}
	when, err := http.ParseTime(text)
	if err != nil {
		return 0
	}
	if theirs, err := http.ParseTime(header.Get("Date")); err == nil {
		now = theirs
	}
	return min(max(0, when.Sub(now)), year*time.Second)
}
