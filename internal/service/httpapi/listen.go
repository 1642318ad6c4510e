package httpapi

import (
	"context"
	"crypto/tls"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"example.org/reprise/internal/host/listen"
)

const (
	maxConnections = 512 // further ones wait
	// drainFor is how long requests under way may go on after a shutdown has begun.
	drainFor = 10 * time.Second
)

// Listener is where a server takes requests.
type Listener struct {
	net.Listener
	certFile, keyFile string
	certificate       atomic.Pointer[tls.Certificate]
}

// Listen opens an address, with TLS if the files are given.
func Listen(address, certFile, keyFile string) (l *Listener, err error) {
	l = &Listener{certFile: certFile, keyFile: keyFile}
	if err := l.ReloadCertificate(); err != nil {
		return nil, err
	}
	l.Listener, err = listen.On(address)
	return l, err
}

// ReloadCertificate reads the files again. If they are wrong, the old certificate stays.
func (l *Listener) ReloadCertificate() error {
	if l.certFile == "" {
		return nil
	}
	c, err := tls.LoadX509KeyPair(l.certFile, l.keyFile)
	if err != nil {
		return fmt.Errorf("the certificate %s and the key %s: %w", l.certFile, l.keyFile, err)
	}
	l.certificate.Store(&c)
	return nil
}

// URL returns where clients find the listener.
func (l *Listener) URL() string {
	switch {
	case l.Addr().Network() == "unix":
		return "unix:" + l.Addr().String()
	case l.certFile != "":
		return "https://" + l.Addr().String()
	}
	return "http://" + l.Addr().String()
}

// Exposed reports whether tokens would cross a network in the clear.
func (l *Listener) Exposed() bool {
	return listen.Exposed(l) && l.certFile == ""
}

// Serve answers requests until ctx ends, and then lets those under way finish.
func (s *Server) Serve(ctx context.Context, l *Listener) error {
	requests, abandon := context.WithCancel(context.Background())
	defer abandon()
	server := &http.Server{
		Handler: s, BaseContext: func(net.Listener) context.Context { return requests },
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: stallAfter, MaxHeaderBytes: 64 << 10,
		// A call moves these two on for as long as bytes flow.
		ReadTimeout: answerWithin, WriteTimeout: answerWithin,
		ErrorLog: log.New(logWriter(s.options.Log), "", 0),
	}
	listener := netutil.LimitListener(l, maxConnections)
	if l.certFile != "" {
		// No HTTP/2: its streams would get round the limit on connections.
		listener = tls.NewListener(listener, &tls.Config{MinVersion: tls.VersionTLS12,
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return l.certificate.Load(), nil }})
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	tellSystemd("READY=1")
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	tellSystemd("STOPPING=1")
	drain, cancel := context.WithTimeout(context.Background(), drainFor)
	defer cancel()
	if server.Shutdown(drain) != nil {
		s.options.Log("requests that were still under way are cut off")
		return server.Close()
	}
	return nil
}

type logWriter func(string)

func (w logWriter) Write(p []byte) (int, error) {
	w(strings.TrimSpace(string(p)))
	return len(p), nil
}

// tellSystemd is sd_notify(3).
func tellSystemd(state string) {
	if conn, err := net.Dial("unixgram", os.Getenv("NOTIFY_SOCKET")); err == nil {
		_, _ = conn.Write([]byte(state)) // systemd has a time-out of its own
		conn.Close()
	}
}
