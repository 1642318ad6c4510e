package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const maxRedirects = 10

// web is the backend for http and https. Its paths are relative to base, which
// is sent as the user wrote it.
type web struct {
	readOnly
	base   string
	client http.Client
	token  func() (string, error) // may be nil
}

func newWeb(loc location, stall time.Duration) *web {
	return &web{
		base:   loc.url.String(),
		client: http.Client{Transport: watchedTransport{stall}, CheckRedirect: checkRedirect},
	}
}

func checkRedirect(req *http.Request, via []*http.Request) error {
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	if via[len(via)-1].URL.Scheme == "https" && req.URL.Scheme != "https" {
		return refused("redirected from https to plain http")
	}
	req.Header.Del("Referer") // a signed URL is no business of the next server
	return nil
}

func (w *web) request(ctx context.Context, method, path, byteRange string) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, method, Join(w.base, path), nil)
	if err != nil {
		return nil, err
	}
	if byteRange != "" {
		req.Header.Set("Range", byteRange)
	}
	resp, err := w.do(req)
	if err == nil && resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusPartialContent {
		defer resp.Body.Close()
		return nil, w.refusal(resp)
	}
	return resp, err
}

func (w *web) do(req *http.Request) (*http.Response, error) {
	req.Header.Set("User-Agent", "reprise")
	req.Header.Set("Accept-Encoding", "identity")
	if w.token != nil {
		token, err := w.token()
		if err != nil {
			return nil, refused(err.Error())
		}
		req.Header.Set("Authorization", "Bearer "+token)
	}
	resp, err := w.client.Do(req)
	return resp, withoutURL(err)
}

// withoutURL drops the URL that net/http adds; rooted names the user's own.
func withoutURL(err error) error {
	var e *url.Error
	if errors.As(err, &e) {
		return e.Err
	}
	return err
}

func (w *web) Open(ctx context.Context, path string, offset, length int64) (io.ReadCloser, error) {
	resp, err := w.request(ctx, http.MethodGet, path, rangeHeader(offset, length))
	if err != nil {
		return nil, err
	}
	got := ""
	if resp.StatusCode == http.StatusPartialContent {
		if got = resp.Header.Get("Content-Range"); got == "" {
			resp.Body.Close()
			return nil, ErrNoRange
		}
	}
	return rangeBody(resp.Body, got, resp.ContentLength, offset, length)
}

func (w *web) Stat(ctx context.Context, path string) (Info, error) {
	info, err := w.stat(ctx, http.MethodHead, path, "")
	if (err == nil && info.Size >= 0) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, ErrNotFile) || errors.Is(err, ErrUnreachable) {
		return info, err
	}
	// Signed URLs and many scripts answer only GET.
	info, err = w.stat(ctx, http.MethodGet, path, rangeHeader(0, 1))
	if errors.Is(err, ErrShort) {
		return Info{}, nil // not even one byte
	}
	return info, err
}

func (w *web) stat(ctx context.Context, method, path, byteRange string) (Info, error) {
	resp, err := w.request(ctx, method, path, byteRange)
	if err != nil {
		return Info{}, err
	}
	if final := resp.Request.URL; strings.HasSuffix(final.Path, "/") && resp.Request.Response != nil {
		resp.Body.Close()
		return Info{}, ErrNotFile // sent on to a directory's index
	}
	defer resp.Body.Close()
	info := Info{Size: resp.ContentLength}
	if resp.StatusCode == http.StatusPartialContent {
		info.Size = -1
		if r, ok := parseContentRange(resp.Header.Get("Content-Range")); ok {
			info.Size = r.size
		}
	}
	info.ModTime, _ = http.ParseTime(resp.Header.Get("Last-Modified"))
	return info, nil
}

func (*web) List(context.Context, string, func(Info) error) error {
	return fmt.Errorf("%w: HTTP has no listings", errors.ErrUnsupported)
}

// statusError sorts an HTTP status into this package's kinds.
func statusError(status int, detail string) error {
	text := strings.TrimSpace("HTTP " + strconv.Itoa(status) + " " + http.StatusText(status))
	if detail != "" {
		text += fmt.Sprintf(": %q", detail)
	}
	switch status {
	case http.StatusNotFound, http.StatusGone:
		return missing(text)
	case http.StatusUnauthorized, http.StatusForbidden, http.StatusProxyAuthRequired, http.StatusUnavailableForLegalReasons:
		return refused(text)
	case http.StatusRequestedRangeNotSatisfiable:
		return fmt.Errorf("%w: %s", ErrShort, text)
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
		return unreachable(errors.New(text))
	}
	if status >= 500 && status != http.StatusNotImplemented {
		return unreachable(errors.New(text))
	}
	return errors.New(text)
}
