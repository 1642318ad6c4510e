package webcache

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/web/gitserve"
	"example.org/reprise/internal/web/webproxy"
)

// Redirect answers the requests under a URL from files, or from another URL.
type Redirect struct {
	URL   *url.URL
	Files fs.FS
	To    *url.URL
}

// Router gives each request to the redirect with the longest prefix, or else to Rest.
type Router struct {
	Redirects []Redirect
	Upstream  http.RoundTripper // for those with To
	Rest      http.Handler
	Failed    func(error)
}

// below returns what follows prefix in u, at a boundary of its path: nothing, or a slash and more.
func below(u, prefix *url.URL) (rest string, ok bool) {
	u, prefix = webproxy.Normal(u), webproxy.Normal(prefix)
	rest, ok = strings.CutPrefix(u.Path, strings.TrimSuffix(prefix.Path, "/"))
	return rest, ok && u.Scheme == prefix.Scheme && u.Host == prefix.Host && (rest == "" || rest[0] == '/') && (prefix.RawQuery == "" || prefix.RawQuery == u.RawQuery)
}

func (ro *Router) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var best *Redirect
	var rest string
	for i := range ro.Redirects {
		if left, ok := below(r.URL, ro.Redirects[i].URL); ok && (best == nil || len(left) < len(rest)) {
			best, rest = &ro.Redirects[i], left
		}
	}
	switch {
	case best == nil:
		ro.Rest.ServeHTTP(w, r)
	case slices.ContainsFunc(strings.FieldsFunc(rest, func(r rune) bool { return r == '/' || r == '\\' }), func(part string) bool { return strings.HasPrefix(part+";", "..;") }):
		webproxy.Fail(w, http.StatusBadRequest, "a path with .. leaves its redirect")
	case best.To != nil:
		webproxy.Relay(elsewhere{best, rest, ro}).ServeHTTP(w, r)
	default:
		delete(w.Header(), "Content-Type")
		switch started, err := serveFiles(w, r, best.Files, rest); {
		case err == nil:
		case started:
			// Any more text would pass for the file's bytes.
			ro.Failed(fmt.Errorf("%s: %w", r.URL, err))
			panic(http.ErrAbortHandler)
		case errors.Is(err, fs.ErrNotExist):
			ro.Failed(fmt.Errorf("%s is not in the package that its redirect names", r.URL))
			http.NotFound(w, r)
		default:
			ro.Failed(fmt.Errorf("%s: %w", r.URL, err))
			webproxy.Fail(w, http.StatusBadGateway, "its package cannot be read")
		}
	}
}

// serveFiles reports whether the answer has been started.
func serveFiles(w http.ResponseWriter, r *http.Request, files fs.FS, rest string) (started bool, err error) {
	name := path.Join(".", rest)
	if served, err := gitserve.Serve(w, r, files, name); served || err != nil {
		return served, err
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		http.Error(w, "a package's files can only be read", http.StatusMethodNotAllowed)
		return true, nil
	}
	f, err := files.Open(name)
	if errors.Is(err, fs.ErrInvalid) {
		return false, fs.ErrNotExist
	} else if err != nil {
		return false, err
	}
	defer f.Close()
	info, err := f.Stat()
	if content, ok := f.(io.ReadSeeker); ok && err == nil {
		watched := &watchedFile{ReadSeeker: content}
		http.ServeContent(w, r, path.Base(r.URL.Path), info.ModTime(), watched)
		return true, watched.err
	}
	// It sends a folder to its name with a slash, and there gives index.html or a listing.
	http.ServeFileFS(w, r, files, name)
	return true, err
}

// watchedFile notes the error that ServeContent would swallow.
type watchedFile struct {
	io.ReadSeeker
	err error
}

func (f *watchedFile) Read(p []byte) (int, error) {
	n, err := f.ReadSeeker.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		f.err = err
	}
	return n, err
}

// elsewhere is the transport of one request that is redirected to another URL.
type elsewhere struct {
	*Redirect
	rest   string
	router *Router
}

func moved(base *url.URL, rest, query string) *url.URL {
	u := *base
	if rest != "" {
		u.Path, u.RawPath = strings.TrimSuffix(base.Path, "/")+rest, ""
	}
	u.RawQuery = cmp.Or(base.RawQuery, query)
	return &u
}

func (e elsewhere) RoundTrip(r *http.Request) (*http.Response, error) {
	const maxRedirects = 10
	asked := r.URL
	r.URL, r.Host, r.RequestURI = moved(e.To, e.rest, r.URL.RawQuery), "", ""
	if e.URL.RawQuery != "" {
		r.URL.RawQuery = e.To.RawQuery
	}
	// What was meant for one server is no business of another.
	r.Header.Del("Authorization")
	r.Header.Del("Cookie")
	// The program has no way to a third server, so a redirect there is followed here.
	client := http.Client{Transport: e.router.Upstream, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if _, within := below(next.URL, e.To); within || len(via) > maxRedirects || next.URL.Scheme != "https" && next.URL.Host != e.To.Host {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	resp, err := client.Do(r)
	if err != nil {
		e.router.Failed(fmt.Errorf("%s is redirected, and: %w", asked, err))
		return nil, err
	}
	if location, err := resp.Location(); err == nil {
		if rest, within := below(location, e.To); within {
			resp.Header.Set("Location", moved(e.URL, rest, location.RawQuery).String())
		}
	}
	return resp, nil
}
