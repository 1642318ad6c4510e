package webcache

import (
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/treefs"
	"example.org/reprise/internal/web/webproxy"
)

// Player is a transport that answers from a recording. Set its exported fields, then call Load.
type Player struct {
	Archive *repo.Archive
	// Live, if not nil, gets the requests that were never recorded.
	Live http.RoundTripper
	// Unrecorded is told of each of those, and Failed of an answer that could not be read.
	Unrecorded func(request string)
	Failed     func(error)

	byURL    map[string][]*recorded // by method and URL
	redacted []*recorded            // those with a secret taken out
	loopback bool

	mu sync.Mutex
}

type recorded struct {
	*Exchange
	served bool
}

// Load adds exchanges. With noCredentials, a challenge that the recorded run met with credentials is passed over.
func (p *Player) Load(exchanges []*Exchange, noCredentials bool) {
	if p.byURL == nil {
		p.byURL = map[string][]*recorded{}
	}
	for _, x := range exchanges {
		key := x.Request.String()
		earlier := p.byURL[key]
		if n := len(earlier) - 1; noCredentials && n >= 0 && x.Request.Authorized && earlier[n].isChallenge() {
			earlier[n].Exchange = x
			continue
		}
		r := &recorded{Exchange: x}
		p.byURL[key] = append(earlier, r)
		if x.Request.Fingerprint != "" {
			p.redacted = append(p.redacted, r)
		}
		p.loopback = p.loopback || webproxy.IsLoopback(x.Request.Parsed().Hostname())
	}
}

func (r *recorded) isChallenge() bool {
	return r.Response != nil && r.Response.Status == http.StatusUnauthorized && !r.Request.Authorized
}

// Loopback reports whether any recorded request went to the recording machine itself.
func (p *Player) Loopback() bool { return p.loopback }

// RoundTrip implements http.RoundTripper.
func (p *Player) RoundTrip(req *http.Request) (*http.Response, error) {
	again, body, err := p.readBody(req)
	if err != nil {
		return nil, err
	}
	s := describe(req, body)
	x := p.next(req.Context(), &s)
	var resp *http.Response
	switch {
	case x != nil && x.Response == nil:
		again.Close()
		return nil, fmt.Errorf("it failed when it was recorded: %s", x.Failure)
	case x != nil:
		resp, err = p.answer(req, x.Response)
	default:
		resp, err = p.derive(req, &s)
	}
	if resp != nil || err != nil {
		again.Close()
		if err != nil {
			p.Failed(fmt.Errorf("%s: %w", &s.Request, err))
		}
		return resp, err
	}
	p.Unrecorded(req.Method + " " + new(redactor).url(req.URL))
	if p.Live == nil {
		return nil, &webproxy.Failure{Status: http.StatusNotImplemented, Reason: "this request was never recorded"}
	}
	if req.Body != nil {
		req.Body = again
	}
	return p.Live.RoundTrip(req)
}

// readBody reads all of a request. If it may yet go to a server, again has the body once more.
func (p *Player) readBody(req *http.Request) (again io.ReadCloser, body *requestBody, err error) {
	body = watchBody(req)
	if req.Body == nil {
		return http.NoBody, body, nil
	}
	if p.Live == nil {
		_, err = io.Copy(io.Discard, body)
		return http.NoBody, body, err
	}
	f, err := hostfs.Unnamed("")
	if err != nil {
		return nil, nil, err
	}
	if _, err = io.Copy(f, body); err == nil {
		_, err = f.Seek(0, io.SeekStart)
	}
	if err != nil {
		f.Close()
	}
	return f, body, err
}

// decisive are the headers in which a request must equal a recorded one.
var decisive = []string{"Range", "Accept", "Accept-Encoding", "Accept-Language", "Git-Protocol", "If-None-Match", "If-Modified-Since", "If-Range"}

func agree(a, b Header, names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return a.Get(name) != b.Get(name) })
}

// next returns the answers to one request in their order, and then the last again and again.
func (p *Player) next(ctx context.Context, s *seen) *Exchange {
	same := slices.DeleteFunc(slices.Clone(p.byURL[s.String()]), func(r *recorded) bool {
		return r.Request.Digest != s.Digest || !agree(r.Request.Header, s.Header, decisive...)
	})
	if len(same) == 0 {
		same = p.alike(ctx, s)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for i, r := range same {
		if !r.served || i == len(same)-1 {
			r.served = true
			return r.Exchange
		}
	}
	return nil
}

// alike returns the recorded requests that differ from s only in their secrets.
func (p *Player) alike(ctx context.Context, s *seen) []*recorded {
	var all, exact []*recorded
	fingerprint := s.fingerprint()
	for _, r := range p.redacted {
		if r.Request.Method != s.Method || !fits(string(r.Request.URL), string(s.URL)) || !agree(r.Request.Header, s.Header, decisive...) {
			continue
		}
		if r.Request.Digest != s.Digest {
			if text, err := p.Archive.ReadAll(ctx, &r.Request.Body, maxKeptRequest); err != nil || !fits(string(text), s.text) {
				continue
			}
		}
		all = append(all, r)
		if r.Request.Fingerprint == fingerprint {
			exact = append(exact, r)
		}
	}
	if len(exact) > 0 {
		return exact
	}
	return all
}

func (p *Player) open(req *http.Request, r *Response) (*io.SectionReader, error) {
	if r.Body.Size == 0 {
		return io.NewSectionReader(strings.NewReader(""), 0, 0), nil
	}
	return treefs.NewReader(req.Context(), p.Archive, &r.Body)
}

func (p *Player) answer(req *http.Request, r *Response) (*http.Response, error) {
	body, err := p.open(req, r)
	if err != nil {
		return nil, err
	}
	return p.respond(req, r.Status, r.Header.HTTP(), body, r.Cut), nil
}

func (p *Player) respond(req *http.Request, status int, header http.Header, body io.Reader, cut bool) *http.Response {
	return &http.Response{StatusCode: status, Header: header, ContentLength: -1, Request: req, Body: io.NopCloser(&replayBody{body, cut, func(err error) {
		if req.Context().Err() == nil {
			p.Failed(fmt.Errorf("%s: %w", req.URL, err))
		}
	}})}
}

// replayBody ends as the recorded one did.
type replayBody struct {
	io.Reader
	cut    bool
	failed func(error)
}

func (b *replayBody) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	switch {
	case err == io.EOF && b.cut:
		return n, io.ErrUnexpectedEOF
	case err != nil && err != io.EOF:
		b.failed(err)
	}
	return n, err
}

// derive answers a GET or HEAD that was not recorded as it is, from a whole answer
// for the same URL. So another client, or another range, can be served. It returns nil if there is none.
func (p *Player) derive(req *http.Request, s *seen) (*http.Response, error) {
	if req.Method != http.MethodGet && req.Method != http.MethodHead || s.Body.Size > 0 {
		return nil, nil
	}
	all := p.byURL[http.MethodGet+" "+string(s.URL)]
	i := slices.IndexFunc(all, func(r *recorded) bool { return r.serves(s) })
	if i < 0 {
		return nil, nil
	}
	r := all[i].Response
	whole, err := p.open(req, r)
	if err != nil {
		return nil, err
	}
	status, header, body := r.Status, r.Header.HTTP(), io.Reader(whole)
	switch encoding := header.Get("Content-Encoding"); {
	case encoding != "" && !strings.Contains(s.Header.Get("Accept-Encoding"), encoding):
		header.Del("Content-Encoding")
		header.Del("Content-Length")
		body, err = gzip.NewReader(whole)
	case encoding == "" && status == http.StatusOK && s.Header.Get("If-Range") == "":
		if start, length, ok := parseRange(s.Header.Get("Range"), whole.Size()); ok {
			status, body = http.StatusPartialContent, io.NewSectionReader(whole, start, length)
			header.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", start, start+length-1, whole.Size()))
			header.Set("Content-Length", strconv.FormatInt(length, 10))
		}
	}
	if req.Method == http.MethodHead {
		body = http.NoBody
	}
	return p.respond(req, status, header, body, false), err
}

func (r *recorded) serves(s *seen) bool {
	if r.Response == nil || r.Response.Cut || r.Request.Body.Size > 0 ||
		slices.Contains([]int{http.StatusPartialContent, http.StatusNotModified, http.StatusPreconditionFailed, http.StatusRequestedRangeNotSatisfiable}, r.Response.Status) {
		return false
	}
	accepts := func(h Header) string { return strings.TrimPrefix(h.Get("Accept"), "*/*") }
	encoding := r.Response.Header.Get("Content-Encoding")
	return accepts(r.Request.Header) == accepts(s.Header) && agree(r.Request.Header, s.Header, "Git-Protocol", "Accept-Language") &&
		(encoding == "gzip" || strings.Contains(s.Header.Get("Accept-Encoding"), encoding))
}

// parseRange reads one range of a file. For any other, a server may give all of the file.
func parseRange(text string, size int64) (start, length int64, ok bool) {
	text, ok = strings.CutPrefix(text, "bytes=")
	first, last, _ := strings.Cut(text, "-")
	start, startErr := strconv.ParseInt(first, 10, 64)
	end, endErr := strconv.ParseInt(last, 10, 64)
	switch {
	case first == "" && endErr == nil:
		start, end = size-min(end, size), size
	case startErr == nil && last == "":
		end = size
	case startErr != nil || endErr != nil:
		return 0, 0, false
	}
	length = min(end, size-1) + 1 - start
	return start, length, ok && start >= 0 && length > 0
}
