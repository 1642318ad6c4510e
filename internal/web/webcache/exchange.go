// Package webcache records a run's HTTP requests into its package, and answers
// them from there again. docs/web.md describes it.
package webcache

import (
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"example.org/reprise/internal/repo"
)

// Capture is the requests of one run, in the order in which they began.
type Capture struct {
	Run  int `json:"run"`  // counted from 1
	Port int `json:"port"` // of the proxy
	// Dir is where the run saw the files of its certificate authority.
	Dir repo.String `json:"dir"`

	Exchanges []*Exchange `json:"-"`
}

// Count returns the number of requests, and the size of their answers.
func (c *Capture) Count() repo.Count {
	n := repo.Count{Files: int64(len(c.Exchanges))}
	for _, x := range c.Exchanges {
		if x.Response != nil {
			n.Bytes += x.Response.Body.Size
		}
	}
	return n
}

// Exchange is one request and its answer.
type Exchange struct {
	Time     time.Time `json:"time"`
	Request  Request   `json:"request"`
	Response *Response `json:"response,omitempty"`
	Failure  string    `json:"failure,omitempty"` // why there is no response
}

// Request is what tells one request from another, and no more.
type Request struct {
	Method string       `json:"method"`
	URL    repo.String  `json:"url"`
	Header Header       `json:"header,omitempty"`
	Body   repo.Content `json:"body,omitzero"` // metadata only if it is large
	// Digest is that of the body, without its secrets and its multipart boundary.
	Digest repo.Hash `json:"digest,omitzero"`
	// Authorized says that it had credentials.
	Authorized bool `json:"authorized,omitempty"`
	// Fingerprint is 16 bits of a hash of the request before secrets were taken
	// out: enough to tell apart those that then look alike, and too few to guess one by.
	Fingerprint string `json:"fingerprint,omitempty"`
}

// Response is an answer.
type Response struct {
	Status int          `json:"status"`
	Header Header       `json:"header"`
	Body   repo.Content `json:"body,omitzero"`  // as it came, with its Content-Encoding
	Cut    bool         `json:"cut,omitempty"`  // the server or the client broke off
	File   repo.String  `json:"file,omitempty"` // where the body is within the part
}

// Header is lines of the form "Name: value", sorted by name.
type Header repo.Strings

// MarshalJSON implements json.Marshaler.
func (h Header) MarshalJSON() ([]byte, error) { return repo.Strings(h).MarshalJSON() }

// UnmarshalJSON implements json.Unmarshaler.
func (h *Header) UnmarshalJSON(data []byte) error { return (*repo.Strings)(h).UnmarshalJSON(data) }

func headerOf(h http.Header) (lines Header) {
	for _, name := range slices.Sorted(maps.Keys(h)) {
		for _, value := range h[name] {
			lines = append(lines, name+": "+value)
		}
	}
	return lines
}

// HTTP returns the header as net/http has it.
func (h Header) HTTP() http.Header {
	all := http.Header{}
	for _, line := range h {
		name, value, _ := strings.Cut(line, ": ")
		all.Add(name, value)
	}
	return all
}

// Get returns the values of a name, joined.
func (h Header) Get(name string) string {
	var values []string
	for _, line := range h {
		if value, ok := strings.CutPrefix(line, name+": "); ok {
			values = append(values, value)
		}
	}
	return strings.Join(values, ", ")
}

func (h Header) valid() bool {
	return !slices.ContainsFunc(h, func(line string) bool {
		name, value, _ := strings.Cut(line, ": ")
		return !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value)
	})
}

func (r *Request) String() string { return r.Method + " " + string(r.URL) }

// Parsed returns the URL, which is known to be valid.
func (r *Request) Parsed() *url.URL {
	u, _ := url.Parse(string(r.URL))
	return u
}

// check refuses what would be more than data in a header or a status line.
func (x *Exchange) check() error {
	u, err := url.Parse(string(x.Request.URL))
	switch r := x.Response; {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || strings.Contains(string(x.Request.URL), " "):
		return errors.New("its URL is not one of the web")
	case !httpguts.ValidHeaderFieldName(x.Request.Method) || !x.Request.Header.valid() || r != nil && !r.Header.valid():
		return errors.New("its method or a header is malformed")
	case r != nil && (r.Status < 200 || r.Status > 999):
		return errors.New("its status is not a final one")
	case x.Request.Body.External() || r != nil && (r.Body.External() || r.Body.Size < 0 || r.Body.Size > 0 && !r.Body.Known()):
		return errors.New("its body is not in the package")
	}
	return nil
}
