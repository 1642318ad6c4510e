package web

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/storage/remote/backend"
)

// maxPage is how much of a page is compared.
const maxPage = 64 << 10

// maybeCatchAll reports whether resp could be the page that some servers send for every path that they do not have.
func (w *Server) maybeCatchAll(name string, resp *http.Response) bool {
	u, err := url.Parse(backend.Join(w.base, name))
	isPage := strings.HasPrefix(strings.ToLower(resp.Header.Get("Content-Type")), "text/html")
	return err == nil && isPage && w.token == nil && !w.honest.Load() && !isPageName(u)
}

// checkReal fails if the server sends such a page for name. It finds out by asking for a name that cannot exist.
func (w *Server) checkReal(ctx context.Context, name string) error {
	u, err := url.Parse(backend.Join(w.base, name))
	if err != nil {
		return err
	}
	nothing := u.JoinPath("..", "reprise-"+rand.Text())
	decoy, err := w.page(ctx, nothing)
	if decoy == nil {
		w.honest.Store(err == nil)
		return err
	}
	got, err := w.page(ctx, u)
	// An archive holds no pages. A file that is named by itself may be one.
	if got != nil && (name != "" || bytes.Equal(got, decoy)) {
		return backend.Missing("the server answers this and any unknown path with a web page")
	}
	return err
}

func isPageName(u *url.URL) bool {
	return u.Path == "" || strings.HasSuffix(u.Path, "/") || slices.Contains([]string{".html", ".htm"}, strings.ToLower(path.Ext(u.Path)))
}

// page returns the start of the web page at u without any echo of its name, or nil if there is no page.
func (w *Server) page(ctx context.Context, u *url.URL) ([]byte, error) {
	resp, err := w.ask(ctx, http.MethodGet, u.String(), "")
	if errors.Is(err, backend.ErrUnreachable) {
		return nil, err
	}
	if err != nil {
		return nil, ctx.Err()
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(io.LimitReader(resp.Body, maxPage))
	if text := bytes.TrimLeft(data, "\ufeff \t\r\n"); err != nil || !bytes.HasPrefix(text, []byte("<")) {
		return nil, err
	}
	return bytes.ReplaceAll(data, []byte(u.Path), nil), nil
}
