package remotetest

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"
)

// Proxy stands before an HTTP or S3 server and spoils the requests that a test chooses.
type Proxy struct {
	URL      string
	Requests atomic.Int64

	fault atomic.Pointer[Fault]
}

// A Fault answers a request itself, or passes it on to the server.
type Fault func(w http.ResponseWriter, r *http.Request, server http.Handler)

// NewProxy returns a proxy for the server at a URL. It keeps the Host header, which S3 signs.
func NewProxy(t testing.TB, server string) *Proxy {
	target, err := url.Parse(server)
	must(t, err)
	forward := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			r.SetURL(target)
			r.Out.Host = r.In.Host
		},
		Transport: &http.Transport{DisableCompression: true},
		ErrorLog:  log.New(io.Discard, "", 0),
	}
	p := &Proxy{}
	p.Inject(Pass)
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.Requests.Add(1)
		(*p.fault.Load())(w, r, forward)
	}))
	t.Cleanup(func() {
		s.CloseClientConnections()
		s.Close()
	})
	p.URL = s.URL
	return p
}

// Inject has f handle all further requests.
func (p *Proxy) Inject(f Fault) { p.fault.Store(&f) }

// Pass is no fault.
func Pass(w http.ResponseWriter, r *http.Request, server http.Handler) { server.ServeHTTP(w, r) }

// Stall never answers.
func Stall(_ http.ResponseWriter, r *http.Request, _ http.Handler) { <-r.Context().Done() }

// Answer gives a status and a body, with headers as pairs of name and value.
func Answer(status int, body string, headers ...string) Fault {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// S3Error is the answer of an S3 server that fails with a code.
func S3Error(status int, code string, headers ...string) Fault {
	return Answer(status, "<Error><Code>"+code+"</Code><Message>"+code+"</Message></Error>", headers...)
}

// CutAfter breaks the connection once the answer's body has had n bytes.
func CutAfter(n int) Fault {
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		server.ServeHTTP(&cutWriter{w, n}, r)
	}
}

type cutWriter struct {
	http.ResponseWriter
	left int
}

func (w *cutWriter) Write(p []byte) (int, error) {
	n, err := w.ResponseWriter.Write(p[:min(len(p), w.left)])
	w.left -= n
	if n < len(p) {
		_ = http.NewResponseController(w.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

// When applies f to the requests that match.
func When(match func(*http.Request) bool, f Fault) Fault {
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if match(r) {
			f(w, r, server)
		} else {
			Pass(w, r, server)
		}
	}
}

// First applies f to the first n requests.
func First(n int64, f Fault) Fault {
	var seen atomic.Int64
	return When(func(*http.Request) bool { return seen.Add(1) <= n }, f)
}

// NoConditionalWrites answers If-None-Match as Backblaze B2 does.
func NoConditionalWrites(w http.ResponseWriter, r *http.Request, server http.Handler) {
	conditional := func(r *http.Request) bool { return r.Header.Get("If-None-Match") != "" }
	When(conditional, S3Error(http.StatusNotImplemented, "NotImplemented"))(w, r, server)
}
