// Package httpapi is the HTTP face of a [service.Service]: the REST API that openapi.yaml describes,
// the metrics, and the web page in page/. It answers requests, and does no work of its own accord.
package httpapi

import (
	"context"
	_ "embed"
	"net/http"
	"strings"

	"example.org/reprise/internal/preserve/copies"
	"example.org/reprise/internal/service"
	"example.org/reprise/internal/service/apitoken"
	"example.org/reprise/internal/service/peer"
	"example.org/reprise/internal/service/search"
)

//go:embed openapi.yaml
var description []byte

// apiVersion rises only with a change that would break a client.
const apiVersion = 1

// Options configure a server.
type Options struct {
	Version    string
	MaxDeposit int64  // in bytes, as sent
	Stop       func() // asks for a shutdown, and does not wait for it
	Log        func(string)
}

// Server answers requests.
type Server struct {
	service   *service.Service
	options   Options
	issuer    apitoken.Issuer
	here      *copies.Site
	mux       http.ServeMux
	summaries summaries
	words     search.Index
	checksums peer.Checksums
	requests  requestCounts
	buffers   buffers

	// These keep memory flat however many clients there are. None of the first three is held while a client is written to.
	loading, searching, walking gate
	uploading, exporting        gate
}

// route is one operation of the API.
type route struct {
	pattern string
	scope   apitoken.Scope
	handle  func(*call) error
}

func (s *Server) routes() []route {
	const read, write, admin = apitoken.Read, apitoken.Write, apitoken.Admin
	const version = "/{collection}/{name}"
	return []route{
		{"GET /meta" + version, read, s.getMeta},
		{"PUT /meta" + version, write, s.putMeta},
		{"GET /meta" + version + "/history", read, s.metaHistory},

		{"GET /data/packages", read, s.search},
		{"POST /data/packages", write, s.deposit},
		{"GET /data/packages" + version, read, s.describe},
		{"GET /data/packages" + version + "/entries", read, s.entries},
		{"GET /data/packages" + version + "/checksums", read, s.fileChecksums},
		{"GET /data/packages" + version + "/content", read, s.content},
		{"GET /data/packages" + version + "/stream", read, s.stream},
		{"GET /data/packages" + version + "/export", read, s.export},
		{"GET /data/packages" + version + "/graph", read, s.graph},
		{"GET /data/packages" + version + "/formats", read, s.formats},
		{"GET /data/packages" + version + "/copies", read, s.copies},
		{"GET /data/archive/{path...}", read, s.archiveFile},
		{"POST /data/reports", write, s.report},
		{"PUT /data/objects/{hash}", write, s.putObject},

		{"GET /control/version", read, s.version},
		{"GET /control/status", read, s.status},
		{"GET /control/jobs", read, s.jobs},
		{"GET /control/history", read, s.history},
		{"GET /control/events", read, s.events},
		{"POST /control/scrub", admin, s.scrub},
		{"POST /control/pause", admin, s.pause(true)},
		{"POST /control/resume", admin, s.pause(false)},
		{"POST /control/sync", admin, s.sync},
		{"POST /control/recheck", admin, s.recheck},
		{"POST /control/stop", admin, s.stop},

		{"GET /metrics", read, s.metrics},
		{"GET /openapi.yaml", read, func(c *call) error { return c.send("application/yaml", description) }},
	}
}

// New returns the server of a service, whose archive is a folder.
func New(svc *service.Service, o Options) *Server {
	s := &Server{service: svc, options: o, issuer: apitoken.For(svc.Archive.Dir()), here: copies.Own(svc.Archive.Dir()),
		buffers: newBuffers(), loading: make(gate, 4), searching: make(gate, 4), walking: make(gate, 2), uploading: make(gate, 2), exporting: make(gate, 4)}
	for _, r := range s.routes() {
		s.mux.Handle(r.pattern, s.handler(r))
	}
	s.servePage()
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	// Whatever a browser is led to open here, it runs nothing and guesses no type.
	h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'; sandbox")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cache-Control", "no-store")
	s.mux.ServeHTTP(w, r)
}

func (s *Server) handler(r route) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		c := newCall(w, req)
		defer c.end()
		defer func() { s.requests.add(r.pattern, c.status) }()
		err := s.admit(c, r.scope)
		if err == nil {
			err = r.handle(c)
		}
		if err != nil {
			s.fail(c, err)
		}
	}
}

func (s *Server) admit(c *call, needed apitoken.Scope) error {
	scheme, token, _ := strings.Cut(c.Request.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		c.Header().Set("WWW-Authenticate", "Bearer")
		return refuse(http.StatusUnauthorized, "send the header `Authorization: Bearer TOKEN`, with a token from `reprise token`")
	}
	claims, err := s.issuer.Verify(strings.TrimSpace(token))
	if err != nil {
		c.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
		return refuse(http.StatusUnauthorized, "%v", err)
	}
	c.caller = claims.Subject
	if !claims.Scope.Covers(needed) {
		c.Header().Set("WWW-Authenticate", `Bearer error="insufficient_scope", scope="`+string(needed)+`"`)
		return refuse(http.StatusForbidden, "this needs a token with %s scope, not %s", needed, claims.Scope)
	}
	return nil
}

// gate lets so many through at a time.
type gate chan struct{}

func (g gate) pass(ctx context.Context, fn func() error) error {
	select {
	case g <- struct{}{}:
		defer func() { <-g }()
		return fn()
	case <-ctx.Done():
		return ctx.Err()
	}
}
