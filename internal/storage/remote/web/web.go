// Package web is the back end for http and https.
package web

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/transport"
)

const maxRedirects = 10

// Kind is HTTP. The URL holds the path, and is sent as the user wrote it.
var Kind = backend.Kind{
	Schemes:    []string{"http", "https"},
	TakesQuery: true,
	Path:       func(*url.URL) (string, error) { return "", nil },
	Open:       func(u *url.URL, stall time.Duration) (backend.Store, error) { return New(u.String(), stall, nil), nil },
}

// Server is the files below one URL.
type Server struct {
	backend.ReadOnly
	base   string
	client http.Client
	token  func() (string, error) // may be nil

	honest atomic.Bool // it has been seen to say that a file is missing
}

// New returns the files below base. If token is not nil, each request bears what it gives.
func New(base string, stall time.Duration, token func() (string, error)) *Server {
	return &Server{base: base, token: token, client: http.Client{Transport: transport.Watched{Stall: stall}, CheckRedirect: checkRedirect}}
}

// Below returns the files below dir.
func (w *Server) Below(dir string) *Server {
	return &Server{base: backend.Join(w.base, dir), token: w.token, client: w.client}
}

// Send sends body to a path, and returns the answer.
func (w *Server) Send(ctx context.Context, method, path, mediaType string, body []byte) (io.ReadCloser, error) {
	req, err := http.NewRequestWithContext(ctx, method, backend.Join(w.base, path), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", mediaType)
	resp, err := w.do(req)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode >= http.StatusMultipleChoices {
		defer resp.Body.Close()
		return nil, w.refusal(resp)
	}
	return resp.Body, nil
}

func checkRedirect(req *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	if via[len(via)-1].URL.Scheme == "https" && req.URL.Scheme != "https" {
		return backend.Refused("redirected from https to plain http")
	}
	req.Header.Del("Referer") // a signed URL is no business of the next server
	return nil
}

// request returns an answer that holds the file at path, or a range of it.
func (w *Server) request(ctx context.Context, method, path, byteRange string) (*http.Response, error) {
	resp, err := w.ask(ctx, method, backend.Join(w.base, path), byteRange)
	if err != nil {
		return nil, err
	}
	if !w.maybeCatchAll(path, resp) {
		return resp, nil
	}
	resp.Body.Close() // a small server takes one request at a time
	if err := w.checkReal(ctx, path); err != nil {
		return nil, err
	}
	return w.ask(ctx, method, backend.Join(w.base, path), byteRange)
}

func (w *Server) ask(ctx context.Context, method, url, byteRange string) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return nil, err
	}
	if byteRange != "" {
		req.Header.Set("Range", byteRange)
	}
	do := w.do
	if backend.IsFresh(ctx) {
		do = w.doFresh
	}
	resp, err := do(req)
	if err == nil && resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusPartialContent {
		defer resp.Body.Close()
		return nil, w.refusal(resp)
	}
	return resp, err
}

func (w *Server) do(req *http.Request) (*http.Response, error) {
	req.Header.Set("User-Agent", "reprise")
	req.Header.Set("Accept-Encoding", "identity")
	if w.token != nil {
		token, err := w.token()
		if err != nil {
			return nil, backend.Refused(err.Error())
		}
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := w.client.Do(req)
	return resp, transport.WithoutURL(err)
}

// Open asks for one range.
func (w *Server) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	resp, err := w.request(ctx, http.MethodGet, path, transport.RangeHeader(offset, length))
	if err != nil {
		return nil, err
	}
	got := ""
	if resp.StatusCode == http.StatusPartialContent {
		if got = resp.Header.Get("Content-Range"); got == "" {
			resp.Body.Close()
			return nil, backend.ErrNoRange
		}
	}
	return transport.RangeBody(resp.Body, got, resp.ContentLength, offset, length)
}

// Stat asks with HEAD, and then with GET.
func (w *Server) Stat(ctx context.Context, path string) (backend.Info, error) {
	info, err := w.stat(ctx, http.MethodHead, path, "")
	if (err == nil && info.Size >= 0) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, backend.ErrNotFile) || errors.Is(err, backend.ErrUnreachable) {
		return info, err
	}
	// Signed URLs and many scripts answer only GET.
	info, err = w.stat(ctx, http.MethodGet, path, transport.RangeHeader(0, 1))
	if errors.Is(err, backend.ErrShort) {
		return backend.Info{}, nil // not even one byte
	}
	return info, err
}

func (w *Server) stat(ctx context.Context, method, path, byteRange string) (backend.Info, error) {
	resp, err := w.request(ctx, method, path, byteRange)
	if err != nil {
		return backend.Info{}, err
	}
	if final := resp.Request.URL; strings.HasSuffix(final.Path, "/") && resp.Request.Response != nil {
		resp.Body.Close()
		return backend.Info{}, backend.ErrNotFile // sent on to a directory's index
	}
	defer resp.Body.Close()
	info := backend.Info{Size: resp.ContentLength}
	if resp.StatusCode == http.StatusPartialContent {
		info.Size = -1
		if r, ok := transport.ParseContentRange(resp.Header.Get("Content-Range")); ok {
			info.Size = r.Size
		}
	}
	info.ModTime, _ = http.ParseTime(resp.Header.Get("Last-Modified"))
	return info, nil
}

// List fails.
func (*Server) List(context.Context, string, func(backend.Info) error) error {
	return fmt.Errorf("%w: HTTP has no listings", errors.ErrUnsupported)
}

// refusal returns the error of a failed request, with the reason if the server is one of ours.
func (w *Server) refusal(resp *http.Response) error {
	var said struct{ Error string }
	if w.token != nil {
		_ = json.NewDecoder(io.LimitReader(resp.Body, 4<<10)).Decode(&said) // the status will do
	}
	return transport.StatusError(resp.StatusCode, said.Error)
}
