package webproxy

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/net/http/httpproxy"
)

// Upstream reaches real servers as the user's own programs would: through their proxies, and trusting their authorities.
type Upstream struct{ transport func() *http.Transport }

// NewUpstream returns an upstream that goes straight to the addresses for which direct, if not nil, is true.
func NewUpstream(direct func(address string) bool) *Upstream {
	return &Upstream{sync.OnceValue(func() *http.Transport {
		roots, err := x509.SystemCertPool()
		if err != nil {
			roots = x509.NewCertPool()
		}
		roots.AppendCertsFromPEM(usersAuthorities(false))
		proxy := usersProxy()
		return &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableCompression: true, MaxResponseHeaderBytes: maxHeaderBytes,
			DialContext: (&net.Dialer{Timeout: 2 * time.Minute}).DialContext, TLSHandshakeTimeout: 2 * time.Minute,
			MaxIdleConnsPerHost: 16, IdleConnTimeout: 30 * time.Second, ExpectContinueTimeout: time.Second,
			Proxy: func(r *http.Request) (*url.URL, error) {
				if direct != nil && direct(Address(r.URL)) {
					return nil, nil
				}
				return proxy(r.URL)
			}}
	})}
}

// RoundTrip implements http.RoundTripper.
func (u *Upstream) RoundTrip(r *http.Request) (*http.Response, error) {
	return u.transport().RoundTrip(r)
}

func setting(name string) string { return cmp.Or(os.Getenv(name), os.Getenv(strings.ToUpper(name))) }

// usersProxy reads the variables as curl does. Go's own reading never sends loopback to a proxy.
func usersProxy() func(*url.URL) (*url.URL, error) {
	except := setting("no_proxy")
	choose := (&httpproxy.Config{HTTPProxy: cmp.Or(setting("http_proxy"), setting("all_proxy")),
		HTTPSProxy: cmp.Or(setting("https_proxy"), setting("all_proxy")), NoProxy: except}).ProxyFunc()
	return func(u *url.URL) (*url.URL, error) {
		if !IsLoopback(u.Hostname()) {
			return choose(u)
		}
		if slices.ContainsFunc(strings.FieldsFunc(except, func(r rune) bool { return r == ',' || r == ' ' }), func(item string) bool {
			prefix, err := netip.ParsePrefix(item)
			return item == u.Hostname() || item == Address(u) || err == nil && prefix.Addr().IsLoopback()
		}) {
			return nil, nil
		}
		return choose(&url.URL{Scheme: u.Scheme, Host: "loopback.invalid"})
	}
}

// Loopback is a value of no_proxy.
const Loopback = "localhost,127.0.0.1,::1"

// IsLoopback reports whether a host name or address stands for the machine itself.
func IsLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && (ip.IsLoopback() || ip.IsUnspecified())
}

// Failure is an error of a transport with the answer that the client is to get.
type Failure struct {
	Status int
	Reason string // our own words, for the status line
}

func (f *Failure) Error() string { return f.Reason }

// Relay returns a handler that passes requests to t, and answers back, as they are.
func Relay(t http.RoundTripper) http.Handler {
	return &httputil.ReverseProxy{Transport: t, FlushInterval: -1, ErrorLog: log.New(io.Discard, "", 0),
		Rewrite: func(r *httputil.ProxyRequest) { r.Out.URL.RawQuery = r.In.URL.RawQuery }, // not tidied
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			if f, ok := errors.AsType[*Failure](err); ok {
				Fail(w, f.Status, f.Reason)
			} else {
				Fail(w, http.StatusBadGateway, "the server failed")
			}
		}}
}
