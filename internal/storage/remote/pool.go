package remote

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"sync"
)

// Pool reads files by their full URLs, over one connection or client for each
// server. It tries each operation once. The zero value is ready, and safe for concurrent use.
type Pool struct {
	// Passwords lets an http or https URL hold one. No error shows it.
	Passwords bool

	mu      sync.Mutex
	servers map[string]Store
	closed  bool
}

// Open is [Store.Open] for the file at rawURL.
func (p *Pool) Open(ctx context.Context, rawURL string, offset, length int64) (io.ReadCloser, error) {
	s, err := p.store(rawURL)
	if err != nil {
		return nil, err
	}
	return s.Open(ctx, "", offset, length)
}

// Stat is [Store.Stat] for the file at rawURL.
func (p *Pool) Stat(ctx context.Context, rawURL string) (Info, error) {
	s, err := p.store(rawURL)
	if err != nil {
		return Info{}, err
	}
	return s.Stat(ctx, "")
}

func (p *Pool) store(rawURL string) (*rooted, error) {
	loc, err := parseWith(rawURL, p.Passwords)
	if err != nil {
		return nil, err
	}
	b, err := p.server(loc)
	if err != nil {
		return nil, err
	}
	return &rooted{server: b, url: Redacted(rawURL), root: loc.path}, nil
}

func (p *Pool) server(loc location) (Store, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, fs.ErrClosed
	}
	if !loc.kind.Shared {
		return loc.open()
	}
	key := loc.url.Scheme + "://" + loc.url.User.Username() + "@" + loc.url.Host
	if b, ok := p.servers[key]; ok {
		return b, nil
	}
	b, err := loc.open()
	if err != nil {
		return nil, err
	}
	if p.servers == nil {
		p.servers = map[string]Store{}
	}
	p.servers[key] = b
	return b, nil
}

// Close drops the pool's connections.
func (p *Pool) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var errs []error
	for _, b := range p.servers {
		errs = append(errs, b.Close())
	}
	p.servers, p.closed = nil, true
	return errors.Join(errs...)
}
