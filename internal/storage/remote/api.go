package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
)

// API is a web service that wants a bearer token.
type API struct {
	web *web
	loc location
}

// DialAPI returns the service at an http or https URL. It asks token before each request.
func DialAPI(rawURL string, token func() (string, error)) (*API, error) {
	loc, err := parse(rawURL)
	if err == nil && loc.kind != kindHTTP {
		err = fmt.Errorf("%s is not an http or https URL", rawURL)
	}
	if err != nil {
		return nil, err
	}
	stall, err := stallTimeout()
	a := &API{newWeb(loc, stall), loc}
	a.web.token = token
	return a, err
}

// Store returns the files under the path dir of the service.
func (a *API) Store(dir string) Store {
	w := *a.web
	w.base = Join(w.base, dir)
	return &rooted{backend: &w, url: w.base, root: a.loc.path}
}

// Call sends body to a path of the service, and returns an answer of at most limit bytes.
func (a *API) Call(ctx context.Context, method, path, mediaType string, body []byte, limit int64) ([]byte, error) {
	url := Join(a.web.base, path)
	req, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", mediaType)
	resp, err := a.web.do(req)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", url, err)
	}
	defer resp.Body.Close()
	if resp.StatusCode >= http.StatusMultipleChoices {
		return nil, fmt.Errorf("%s: %w", url, a.web.refusal(resp))
	}
	return ReadAll(resp.Body, limit)
}

// refusal returns the error of a failed request, with the reason if the server is one of ours.
func (w *web) refusal(resp *http.Response) error {
	var said struct{ Error string }
	if w.token != nil {
		_ = json.NewDecoder(io.LimitReader(resp.Body, 4<<10)).Decode(&said) // the status will do
	}
	return statusError(resp.StatusCode, said.Error)
}
