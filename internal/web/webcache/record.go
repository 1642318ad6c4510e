package webcache

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/web/webproxy"
)

// maxScannedAnswer bounds the body of an answer in which secrets are looked for. Larger ones are data.
const maxScannedAnswer = 256 << 10

// Recorder is a transport that keeps what passes through it. Set its exported fields before use.
type Recorder struct {
	Writer   *repo.Writer
	Upstream http.RoundTripper
	// Own reports whether the run itself listens at host:port. Such requests are not kept.
	Own func(address string) bool
	// Warn is told of what is not kept as it was, perhaps by several goroutines.
	Warn func(url, detail string)

	secrets redactor

	mu        sync.Mutex
	exchanges []*Exchange
	err       error // the first failure to store
}

// Learn adds values that must not be kept.
func (r *Recorder) Learn(secrets ...string) { r.secrets.learn(secrets...) }

// Secrets returns those, and the credentials and cookies that have passed.
func (r *Recorder) Secrets() []string { return r.secrets.known() }

// Finish returns the exchanges. No request may be under way.
func (r *Recorder) Finish() ([]*Exchange, error) {
	return slices.DeleteFunc(r.exchanges, func(x *Exchange) bool { return x.Response == nil && x.Failure == "" }), r.err
}

func (r *Recorder) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.err = cmp.Or(r.err, err)
}

func (r *Recorder) begin() *Exchange {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.exchanges) == MaxRequests {
		return nil
	}
	r.exchanges = append(r.exchanges, &Exchange{Time: time.Now().UTC().Truncate(time.Millisecond)})
	return r.exchanges[len(r.exchanges)-1]
}

// RoundTrip implements http.RoundTripper.
func (r *Recorder) RoundTrip(req *http.Request) (*http.Response, error) {
	if r.Own(webproxy.Address(req.URL)) {
		return r.Upstream.RoundTrip(req)
	}
	x := r.begin()
	if x == nil {
		r.Warn("", fmt.Sprintf("requests past the limit of %d were refused", MaxRequests))
		return nil, &webproxy.Failure{Status: http.StatusBadGateway, Reason: "too many requests to record"}
	}
	x.Request.Authorized = r.secrets.learnFrom(req)
	body := watchBody(req)
	resp, err := r.Upstream.RoundTrip(req)
	switch {
	case err != nil:
		r.keepRequest(x, req, body)
		x.Failure = r.secrets.requestText(err.Error())
		if req.Context().Err() != nil {
			x.Failure = "the program gave up waiting"
		}
		r.Warn(string(x.Request.URL), "failed: "+x.Failure)
	case resp.StatusCode == http.StatusSwitchingProtocols:
		r.Warn(r.secrets.url(req.URL), "became a connection of another protocol, such as a WebSocket, which is not preserved")
	default:
		x.Response = &Response{Status: resp.StatusCode, Header: r.secrets.answerHeader(resp.Header)}
		resp.Body = r.tee(x.Response, resp.Body, func(changed bool) {
			r.keepRequest(x, req, body)
			if changed {
				r.Warn(string(x.Request.URL), "answered with a secret, which is kept as "+redacted)
			}
		})
	}
	return resp, err
}

func (r *Recorder) keepRequest(x *Exchange, req *http.Request, body *requestBody) {
	s := describe(req, body)
	s.Authorized = x.Request.Authorized
	x.Request = s.Request
	x.Request.URL = repo.String(r.secrets.url(req.URL))
	for i, line := range x.Request.Header {
		x.Request.Header[i] = r.secrets.withoutKnown(line, shortestInAnswer)
	}
	text := r.secrets.requestText(s.text)
	if x.Request.URL != s.URL || text != s.text {
		x.Request.Fingerprint = s.fingerprint()
	}
	if text == "" {
		return
	}
	// Secrets cannot be told in a packed body, nor by name in a form of several parts.
	x.Request.Digest = layout.Sum([]byte(text))
	if text == s.text && (req.Header.Get("Content-Encoding") != "" || len(body.boundary) > 0) {
		return
	}
	var err error
	x.Request.Body, err = r.Writer.Put(context.Background(), strings.NewReader(text))
	r.fail(err)
}

// teeBody gives the archive what the client reads.
type teeBody struct {
	io.ReadCloser
	copy  *io.PipeWriter
	whole bool
	end   func(whole bool)
}

func (t *teeBody) Read(p []byte) (int, error) {
	n, err := t.ReadCloser.Read(p)
	t.whole = err == io.EOF
	if n > 0 {
		_, _ = t.copy.Write(p[:n]) // the run goes on though the archive fails, and Finish tells
	}
	return n, err
}

func (t *teeBody) Close() error {
	err := t.ReadCloser.Close()
	t.end(t.whole)
	return err
}

// tee stores body while it is read, and calls done when it is closed.
func (r *Recorder) tee(answer *Response, body io.ReadCloser, done func(changed bool)) io.ReadCloser {
	from, to := io.Pipe()
	var storing sync.WaitGroup
	var changed bool
	storing.Go(func() {
		var err error
		changed, err = r.keepAnswer(answer, from)
		r.fail(err)
		_ = from.Close() // it cannot fail
	})
	var once sync.Once
	return &teeBody{ReadCloser: body, copy: to, end: func(whole bool) {
		once.Do(func() {
			_ = to.Close()
			storing.Wait()
			answer.Cut = !whole
			done(changed)
		})
	}}
}

// keepAnswer reports whether it has had to take a secret out.
func (r *Recorder) keepAnswer(answer *Response, body io.Reader) (changed bool, err error) {
	head, _ := io.ReadAll(io.LimitReader(body, maxScannedAnswer+1)) // a pipe that only ends
	if len(head) <= maxScannedAnswer && answer.Status != http.StatusPartialContent {
		header := answer.Header.HTTP()
		text := plainText(head, header.Get("Content-Encoding"))
		clean := r.secrets.answerText(text, strings.Contains(header.Get("Content-Type"), "json"))
		changed = clean != text
		if header.Get("Location") != "" && answer.Status/100 == 3 {
			clean = replaceValues(clean, patterns().parameter, isSecret) // it repeats the location, for people
		}
		if clean != text {
			header.Del("Content-Encoding")
			header.Set("Content-Length", strconv.Itoa(len(clean)))
			head, answer.Header = []byte(clean), headerOf(header)
		}
	}
	answer.Body, err = r.Writer.Put(context.Background(), io.MultiReader(bytes.NewReader(head), body))
	return changed, err
}

// plainText returns a small body without its gzip, if it has that.
func plainText(body []byte, encoding string) string {
	if !strings.EqualFold(encoding, "gzip") {
		return string(body)
	}
	z, err := gzip.NewReader(bytes.NewReader(body))
	if err != nil {
		return ""
	}
	if text, err := io.ReadAll(io.LimitReader(z, maxScannedAnswer+1)); errors.Join(err, z.Close()) == nil && len(text) <= maxScannedAnswer {
		return string(text)
	}
	return ""
}
