package copies

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"sync"

	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/onserver"
	"example.org/reprise/internal/storage/remote"
)

// server is a site behind sftp:// or s3://, or for reading http. Each write is atomic and durable by itself.
type server struct {
	dial  func() (remote.Store, error)
	fault func(step string) error
}

func newServer(url string) *server {
	// Dial only reads settings; it connects on first use.
	return &server{dial: sync.OnceValues(func() (remote.Store, error) { return remote.Dial(context.Background(), url) })}
}

func (s *server) frame(ctx context.Context, h layout.Hash, _ *[]byte) ([]byte, error) {
	r, err := s.dial()
	if err != nil {
		return nil, err
	}
	return onserver.Frame(ctx, r, h)
}

func (s *server) read(ctx context.Context, path string, limit int64) ([]byte, error) {
	r, err := s.dial()
	if err != nil {
		return nil, err
	}
	return remote.ReadFile(ctx, r, path, limit)
}

func (s *server) list(ctx context.Context, dir string, fn func(string) error) error {
	r, err := s.dial()
	if err != nil {
		return err
	}
	return onserver.List(ctx, r, dir, fn)
}

func (s *server) refreshCatalog(ctx context.Context) error {
	r, err := s.dial()
	if err != nil {
		return err
	}
	return onserver.Catalog(ctx, r)
}

func (s *server) change(step string, op func(remote.Store) error) error {
	r, err := s.dial()
	if err == nil && s.fault != nil {
		err = s.fault(step)
	}
	if err != nil {
		return err
	}
	return op(remote.Retry(r))
}

func (s *server) setAside(ctx context.Context, path string) error {
	err := s.change("set aside", func(r remote.Store) error { return r.Rename(ctx, path, layout.AsidePath(path)) })
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (*server) lock(string) (func(), error) { return func() {}, nil }

func (s *server) close() {
	if r, err := s.dial(); err == nil {
		_ = r.Close() // every write has been answered
	}
}

func (s *server) writer() (writer, error) {
	r, err := s.dial()
	return &serverWriter{server: s, remote: r}, err
}

type serverWriter struct {
	server  *server
	remote  remote.Store
	lease   *onserver.Lease
	written []string // for the catalogue
}

// pin keeps gc from the whole site, since a server has no finer means.
func (w *serverWriter) pin(ctx context.Context, _ []layout.Hash) (err error) {
	if w.lease == nil {
		w.lease, err = onserver.LeaseToWrite(ctx, w.remote)
	}
	return err
}

func (w *serverWriter) putFrame(ctx context.Context, h layout.Hash, frame []byte) error {
	return w.server.change("write object", func(r remote.Store) error { return r.Put(ctx, layout.ObjectPath(h), frame) })
}

func (w *serverWriter) create(ctx context.Context, f layout.File) error {
	return w.write(f.Path, func(r remote.Store) error { return r.Create(ctx, f.Path, f.Data) })
}

func (w *serverWriter) replace(ctx context.Context, f layout.File) error {
	return w.write(f.Path, func(r remote.Store) error { return r.Put(ctx, f.Path, f.Data) })
}

func (w *serverWriter) write(path string, op func(remote.Store) error) error {
	if w.lease.Lapsed() {
		return errors.New("this machine was out of touch for so long that gc may have taken what it had sent; run the command again")
	}
	w.written = append(w.written, path)
	return w.server.change("write file", op)
}

func (*serverWriter) flush() error { return nil }

func (w *serverWriter) close() {
	if slices.ContainsFunc(w.written, layout.InCatalog) {
		_ = onserver.Catalog(context.Background(), w.remote, w.written...) // a scrub makes up for it
	}
	w.lease.Close()
}
