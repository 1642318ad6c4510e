package remote

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"time"
)

// sharedTransport holds the idle connections of every http and s3 store.
var sharedTransport = sync.OnceValue(func() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: connectTimeout}).DialContext,
		ForceAttemptHTTP2:   true,
		HTTP2:               &http.HTTP2Config{SendPingTimeout: 10 * time.Second}, // finds dead shared connections
		TLSHandshakeTimeout: defaultStall,
		MaxIdleConnsPerHost: 16,
		MaxIdleConns:        64,
		IdleConnTimeout:     time.Minute,
		DisableCompression:  true, // hashes and offsets are of the bytes as stored
	}
})

// watchedTransport ends a request that moves no byte for the stall time, and
// marks network failures as ErrUnreachable. A slow consumer is no stall.
type watchedTransport struct{ stall time.Duration }

func (t watchedTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	w := newWatchdog(req.Context(), t.stall)
	req = req.WithContext(w.ctx)
	if req.Body != nil && req.Body != http.NoBody {
		req.Body = upload{req.Body, w}
	}
	w.arm()
	resp, err := sharedTransport().RoundTrip(req)
	w.disarm()
	if err != nil {
		defer w.close()
		return nil, networkError(w, err)
	}
	resp.Body = download{resp.Body, w}
	return resp, nil
}

func networkError(w *watchdog, err error) error {
	var cert *tls.CertificateVerificationError
	switch {
	case w.ctx.Err() != nil:
		return context.Cause(w.ctx)
	case errors.As(err, &cert):
		return refused(cert.Error())
	case errors.Is(err, io.ErrUnexpectedEOF):
		return unreachable(errors.New("the transfer was cut short"))
	default:
		return unreachable(err)
	}
}

type upload struct {
	io.ReadCloser
	w *watchdog
}

func (u upload) Read(p []byte) (int, error) {
	u.w.arm()
	return u.ReadCloser.Read(p)
}

type download struct {
	body io.ReadCloser
	w    *watchdog
}

func (d download) Read(p []byte) (int, error) {
	d.w.arm()
	n, err := d.body.Read(p)
	d.w.disarm()
	if err != nil && !errors.Is(err, io.EOF) {
		err = networkError(d.w, err)
	}
	return n, err
}

func (d download) Close() error {
	defer d.w.close()
	return d.body.Close()
}
