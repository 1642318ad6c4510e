// Package webproxy is an HTTP proxy for one run. It opens HTTPS with an authority
// of its own, and gives every request to one handler. It knows nothing of archives.
package webproxy

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	maxHeaderBytes = 1 << 20
	// A client that wants HTTP through a tunnel speaks first, and soon.
	firstWordsWithin = time.Minute
)

// Proxy is a proxy. Set its exported fields, then call Serve once.
type Proxy struct {
	Authority *Authority
	// Handler gets each request, with an absolute URL in the form of [Normal].
	Handler http.Handler
	// Direct, if not nil, reports whether a tunnel to host:port is to be left unopened.
	Direct func(address string) bool
	// Refused is told of a tunnel that came to nothing, and why.
	Refused func(address, why string)

	server  http.Server
	opened  connections
	cancel  context.CancelFunc
	mu      sync.Mutex
	closed  bool
	working sync.WaitGroup
}

type originKey struct{}

// tunnel is a connection within a CONNECT.
type tunnel struct {
	net.Conn
	origin url.URL
}

// Serve answers on l, in the background, until Close.
func (p *Proxy) Serve(l net.Listener) {
	var ctx context.Context
	ctx, p.cancel = context.WithCancel(context.Background())
	p.opened = connections{Listener: l, next: make(chan net.Conn), done: ctx.Done()}
	p.server = http.Server{Handler: http.HandlerFunc(p.handle), MaxHeaderBytes: maxHeaderBytes, ErrorLog: log.New(io.Discard, "", 0),
		DisableGeneralOptionsHandler: true,
		BaseContext:                  func(net.Listener) context.Context { return ctx },
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			if t, ok := c.(*tunnel); ok {
				return context.WithValue(ctx, originKey{}, t.origin)
			}
			return ctx
		}}
	for _, l := range []net.Listener{l, p.opened} {
		go p.server.Serve(l) //nolint:errcheck // it ends with Close
	}
}

// Close drops every connection, and returns when no handler is at work.
func (p *Proxy) Close() {
	p.mu.Lock()
	p.closed = true
	p.mu.Unlock()
	p.cancel()
	_, _ = p.opened.Close(), p.server.Close() // nothing is left to say to a client
	p.working.Wait()
}

func (p *Proxy) handle(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	if p.closed {
		p.mu.Unlock()
		panic(http.ErrAbortHandler)
	}
	p.working.Add(1)
	p.mu.Unlock()
	defer p.working.Done()
	origin, within := r.Context().Value(originKey{}).(url.URL)
	if within {
		r.URL.Scheme, r.URL.Host = origin.Scheme, origin.Host
	}
	switch {
	case r.Method == http.MethodConnect && !within:
		p.connect(w, r)
	case r.URL.Scheme != "http" && r.URL.Scheme != "https" || r.URL.Host == "" || r.Method == http.MethodConnect:
		Fail(w, http.StatusBadRequest, "this proxy takes only http and https URLs")
	default:
		// net/http would make these up, and so differ from one run to the next.
		w.Header()["Date"], w.Header()["Content-Type"] = nil, nil
		r.URL = Normal(r.URL)
		p.Handler.ServeHTTP(w, r)
	}
}

// Normal returns u with its host in lower case, and with no default port, user or fragment.
func Normal(u *url.URL) *url.URL {
	n := url.URL{Scheme: u.Scheme, Host: strings.ToLower(u.Host), Path: cmp.Or(u.Path, "/"), RawPath: u.RawPath, RawQuery: u.RawQuery, ForceQuery: u.ForceQuery}
	n.Host = strings.TrimSuffix(n.Host, ":"+defaultPort(u))
	return &n
}

func defaultPort(u *url.URL) string {
	if u.Scheme == "https" {
		return "443"
	}
	return "80"
}

// Address returns the host:port of u.
func Address(u *url.URL) string {
	return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), defaultPort(u)))
}

// Fail ends a request so that every client notices at once. A status alone would
// pass for a download with curl, and a dropped connection alone would have wget
// try twenty times. So the answer has a status, and breaks off before its body.
func Fail(w http.ResponseWriter, status int, reason string) {
	conn, _, err := http.NewResponseController(w).Hijack()
	if err != nil {
		panic(http.ErrAbortHandler)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "HTTP/1.1 %d reprise: %s\r\nContent-Length: 1\r\nConnection: close\r\n\r\n", status, reason)
}

func (p *Proxy) connect(w http.ResponseWriter, r *http.Request) {
	raw, buffers, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	stop := context.AfterFunc(r.Context(), func() { raw.Close() })
	conn := &buffered{raw, buffers.Reader}
	fmt.Fprint(conn, "HTTP/1.1 200 Connection established\r\n\r\n")
	if p.Direct != nil && p.Direct(r.URL.Host) {
		splice(conn, r.URL.Host)
		return
	}
	if t := p.open(conn, r.URL); t != nil && stop() {
		select {
		case p.opened.next <- t:
			return
		case <-p.opened.done:
		}
	}
	conn.Close()
}

// open returns the HTTP within a tunnel, or nil.
func (p *Proxy) open(conn *buffered, to *url.URL) *tunnel {
	_ = conn.SetDeadline(time.Now().Add(firstWordsWithin)) // a read will tell
	defer conn.SetDeadline(time.Time{})                    //nolint:errcheck // likewise
	const tlsHandshake = 0x16
	start, err := conn.in.Peek(4)
	switch {
	case len(start) == 0 && !os.IsTimeout(err):
		return nil
	case err != nil || start[0] != tlsHandshake && !isMethod(string(start)):
		p.Refused(to.Host, "it is neither HTTP nor HTTPS")
		return nil
	case start[0] != tlsHandshake:
		return &tunnel{conn, url.URL{Scheme: "http", Host: to.Host}}
	}
	// Old programs are what we keep, and this connection never leaves the machine.
	secure := tls.Server(conn, &tls.Config{MinVersion: tls.VersionTLS10, NextProtos: []string{"http/1.1", "http/1.0"},
		GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) {
			return p.Authority.certificate(cmp.Or(hello.ServerName, to.Hostname()))
		}})
	if err := secure.Handshake(); err != nil {
		p.Refused(to.Host, "the program broke off TLS ("+err.Error()+"). If it has its own list of authorities, as with --cacert, name that in SSL_CERT_FILE instead")
		return nil
	}
	return &tunnel{secure, url.URL{Scheme: "https", Host: to.Host}}
}

func isMethod(start string) bool {
	return slices.Contains([]string{"GET ", "HEAD", "POST", "PUT ", "DELE", "OPTI", "PATC", "PROP"}, start)
}

func splice(client net.Conn, address string) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, client) // it ends with either side
	}()
	_, _ = io.Copy(client, server)
}

// buffered is a connection of which some has been read.
type buffered struct {
	net.Conn
	in *bufio.Reader
}

func (b *buffered) Read(p []byte) (int, error) { return b.in.Read(p) }

// connections hands opened tunnels to the server.
type connections struct {
	net.Listener
	next chan net.Conn
	done <-chan struct{}
}

func (c connections) Accept() (net.Conn, error) {
	select {
	case conn := <-c.next:
		return conn, nil
	case <-c.done:
		return nil, net.ErrClosed
	}
}
