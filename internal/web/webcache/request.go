package webcache

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"io"
	"mime"
	"net/http"
	"sync"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// maxKeptRequest bounds the body of a request that is kept, and in which secrets are looked for. Of a larger one only the digest is.
const maxKeptRequest = 1 << 20

// boundary stands for that of a multipart body, which clients choose at random.
const boundary = "BOUNDARY"

// requestBody learns what a request's body is while others read it. It is safe for concurrent use.
type requestBody struct {
	io.ReadCloser
	boundary []byte

	mu      sync.Mutex
	pending []byte // may be the start of a boundary
	head    bytes.Buffer
	sum     hash.Hash
	size    int64
}

// watchBody puts a requestBody in the place of r's.
func watchBody(r *http.Request) *requestBody {
	b := &requestBody{ReadCloser: r.Body, sum: sha256.New()}
	if _, parameters, err := mime.ParseMediaType(r.Header.Get("Content-Type")); err == nil && parameters["boundary"] != "" {
		b.boundary = []byte("--" + parameters["boundary"])
	}
	if r.Body != nil {
		r.Body = b
	}
	return b
}

func (b *requestBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.mu.Lock()
	defer b.mu.Unlock()
	rest := append(b.pending, p[:n]...) //nolint:gocritic // what is left of it is pending again
	for len(b.boundary) > 0 {
		before, after, found := bytes.Cut(rest, b.boundary)
		if !found {
			break
		}
		b.take(before)
		b.take([]byte("--" + boundary))
		rest = after
	}
	sure := max(len(rest)-len(b.boundary), 0)
	b.take(rest[:sure])
	b.pending = append(b.pending[:0], rest[sure:]...)
	return n, err
}

func (b *requestBody) take(p []byte) {
	b.sum.Write(p)
	b.head.Write(p[:min(len(p), maxKeptRequest-b.head.Len())])
	b.size += int64(len(p))
}

// seen is a request as it came, secrets and all.
type seen struct {
	Request
	text string // the body, unless it is large
}

// describe is for when the body has been read.
func describe(r *http.Request, b *requestBody) seen {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.take(b.pending)
	b.pending = nil
	header := http.Header{}
	for _, name := range keptHeaders {
		for _, value := range r.Header[name] {
			if name == "Content-Type" && len(b.boundary) > 0 {
				value = string(bytes.ReplaceAll([]byte(value), b.boundary[2:], []byte(boundary)))
			}
			if value != "" {
				header.Add(name, value)
			}
		}
	}
	s := seen{Request: Request{Method: r.Method, URL: repo.String(r.URL.String()), Header: headerOf(header), Body: repo.Content{Size: b.size}}}
	if b.size > 0 {
		s.Digest = repo.Hash(b.sum.Sum(nil))
	}
	if b.size <= maxKeptRequest {
		s.text = b.head.String()
	}
	return s
}

func (s *seen) fingerprint() string {
	sum := layout.Sum(append(s.Digest[:], s.URL...))
	return hex.EncodeToString(sum[:2])
}
