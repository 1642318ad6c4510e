package webcache_test

import (
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"testing/fstest"

	"example.org/reprise/internal/web/webcache"
)

// rotten has files that open, and cannot be read.
type rotten struct{ fstest.MapFS }

type rottenFile struct {
	fs.File
	io.Seeker
}

func (rottenFile) Read([]byte) (int, error) { return 0, io.ErrUnexpectedEOF }

func (r rotten) Open(name string) (fs.File, error) {
	f, err := r.MapFS.Open(name)
	if seeker, ok := f.(io.Seeker); ok {
		return rottenFile{f, seeker}, nil
	}
	return f, err
}

func TestAComplaintIsNeverServedAsARedirectedFile(t *testing.T) {
	prefix := &url.URL{Scheme: "http", Host: "example.org", Path: "/"}
	router := &webcache.Router{Redirects: []webcache.Redirect{{URL: prefix, Files: rotten{fstest.MapFS{"a.txt": {Data: []byte("ten bytes.")}}}}}, Failed: func(error) {}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.URL = prefix.JoinPath(r.URL.Path)
		router.ServeHTTP(w, r)
	}))
	defer server.Close()
	resp, err := server.Client().Get(server.URL + "/a.txt")
	if err != nil {
		return // broken off, as it should be
	}
	defer resp.Body.Close()
	if body, err := io.ReadAll(resp.Body); err == nil {
		t.Errorf("got %s, %q", resp.Status, body)
	}
}
