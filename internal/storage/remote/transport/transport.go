// Package transport is how the web and s3 back ends speak HTTP.
package transport

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"sync"
	"time"

	"example.org/reprise/internal/storage/remote/backend"
)

// sharedTransport holds the idle connections of every http and s3 store.
var sharedTransport = sync.OnceValue(func() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         dial,
		ForceAttemptHTTP2:   true,
		HTTP2:               &http.HTTP2Config{SendPingTimeout: 10 * time.Second}, // finds dead shared connections
		TLSHandshakeTimeout: backend.DefaultStall,
		MaxIdleConnsPerHost: 64,
		MaxIdleConns:        128,
		IdleConnTimeout:     time.Minute,
		DisableCompression:  true, // hashes and offsets are of the bytes as stored
	}
})

// dial bounds a connection that net/http goes on making after its request has given up.
func dial(ctx context.Context, network, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*backend.DefaultStall)
	defer cancel()
	return backend.Dial(ctx, network, address)
}

// Watched ends a request that moves no byte for the stall time, and
// marks network failures as ErrUnreachable. A slow consumer is no stall.
// A busy server gives a [backend.BusyError], and no request while it asks for none.
type Watched struct{ Stall time.Duration }

// RoundTrip sends one request.
func (t Watched) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := holds.check(req.URL.Host); err != nil {
		if req.Body != nil {
			req.Body.Close()
		}
		return nil, err
	}
	w := backend.NewWatchdog(req.Context(), t.Stall)
	req = req.WithContext(w.Context)
	if req.Body != nil && req.Body != http.NoBody {
		req.Body = upload{req.Body, w}
	}
	w.Arm()
	resp, err := sharedTransport().RoundTrip(req)
	w.Disarm()
	if err != nil {
		defer w.Close()
		return nil, networkError(w, err)
	}
	resp.Body = download{resp.Body, w}
	if err := holds.note(req.URL.Host, resp, t.Stall); err != nil {
		resp.Body.Close()
		return nil, err
	}
	return resp, nil
}

func networkError(w *backend.Watchdog, err error) error {
	var cert *tls.CertificateVerificationError
	switch {
	case w.Context.Err() != nil:
		return context.Cause(w.Context)
	case errors.As(err, &cert):
		return backend.Refused(cert.Error())
	case errors.Is(err, io.ErrUnexpectedEOF):
		return backend.Unreachable(errors.New("the transfer was cut short"))
	default:
		return backend.Unreachable(err)
	}
}

type upload struct {
	io.ReadCloser
	w *backend.Watchdog
}

func (u upload) Read(p []byte) (int, error) {
	u.w.Arm()
	return u.ReadCloser.Read(p)
}

type download struct {
	body io.ReadCloser
	w    *backend.Watchdog
}

func (d download) Read(p []byte) (int, error) {
	d.w.Arm()
	n, err := d.body.Read(p)
	d.w.Disarm()
	if err != nil && !errors.Is(err, io.EOF) {
		err = networkError(d.w, err)
	}
	return n, err
}

func (d download) Close() error {
	defer d.w.Close()
	return d.body.Close()
}

// WithoutURL drops the URL that net/http adds; package remote names the user's own.
func WithoutURL(err error) error {
	var e *url.Error
	if errors.As(err, &e) {
		return e.Err
	}
	return err
}
