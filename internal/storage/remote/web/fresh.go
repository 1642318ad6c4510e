package web

import (
	"crypto/rand"
	"errors"
	"net/http"
	"slices"
	"strconv"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/transport"
)

// doFresh gets an answer that no cache on the way has given. Caches are asked to
// stand aside, but nginx and most CDNs ignore that, so the URL also gets a query
// that they have never seen. One that has a query may be signed, and is left as it is.
func (w *Server) doFresh(req *http.Request) (*http.Response, error) {
	req.Header.Set("Cache-Control", "no-cache")
	req.Header.Set("Pragma", "no-cache")
	if req.URL.RawQuery != "" || w.token != nil {
		return notFromCache(w.do(req))
	}
	unique := req.Clone(req.Context())
	unique.URL.RawQuery = "reprise-check=" + rand.Text()
	first, err := w.do(unique)
	if err != nil || !slices.Contains([]int{http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound}, first.StatusCode) {
		return notFromCache(first, err)
	}
	// The file is gone, or else the server takes no query.
	first.Body.Close()
	plain, err := w.do(req)
	if err == nil && first.StatusCode != http.StatusBadRequest && mayBeCached(plain.Header) {
		plain.Body.Close()
		return nil, transport.StatusError(first.StatusCode, "")
	}
	return notFromCache(plain, err)
}

// mayBeCached reports whether an answer bears the marks of a cache, or of a plain
// file server, which takes any query. The answer of a script has neither.
func mayBeCached(header http.Header) bool {
	return slices.ContainsFunc([]string{"Age", "Via", "X-Cache", "Etag", "Last-Modified"}, func(name string) bool { return header.Get(name) != "" })
}

// notFromCache refuses an answer which says that it is older than the request.
// A cache may count a second or two for one that it has only passed on.
func notFromCache(resp *http.Response, err error) (*http.Response, error) {
	if err != nil {
		return nil, err
	}
	if age, _ := strconv.Atoi(resp.Header.Get("Age")); age > 2 {
		resp.Body.Close()
		return nil, backend.Unreachable(errors.New("a cache on the way answers for the server, so the file itself was not seen"))
	}
	return resp, nil
}
