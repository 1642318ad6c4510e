package remote

import (
	"context"
	"fmt"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/web"
)

// API is a web service that wants a bearer token.
type API struct {
	url    string
	server *web.Server
}

// DialAPI returns the service at an http or https URL. It asks token before each request.
func DialAPI(rawURL string, token func() (string, error)) (*API, error) {
	loc, err := parse(rawURL)
	if err == nil && loc.kind != &web.Kind {
		err = fmt.Errorf("%s is not an http or https URL", rawURL)
	}
	if err != nil {
		return nil, err
	}
	stall, err := backend.StallTimeout()
	if err != nil {
		return nil, err
	}
	return &API{loc.url.String(), web.New(loc.url.String(), stall, token)}, nil
}

// Store returns the files under the path dir of the service.
func (a *API) Store(dir string) Store {
	return retrying{&rooted{server: a.server.Below(dir), url: Join(a.url, dir)}}
}

// Call sends body to a path of the service, and returns an answer of at most limit
// bytes. It runs under [Try], so the request must be one that can be repeated.
func (a *API) Call(ctx context.Context, method, path, mediaType string, body []byte, limit int64) (data []byte, err error) {
	err = Try(ctx, func() error {
		answer, err := a.server.Send(ctx, method, path, mediaType, body)
		if err != nil {
			return fmt.Errorf("%s: %w", Join(a.url, path), err)
		}
		defer answer.Close()
		data, err = ReadAll(answer, limit)
		return err
	})
	return data, err
}
