package remote

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"

	"example.org/reprise/internal/storage/remote/backend"
	"example.org/reprise/internal/storage/remote/transport"
)

// Try calls op under the retry policy of [backend.Try].
func Try(ctx context.Context, op func() error) error { return backend.Try(ctx, op) }

// retrying runs each operation under [Try].
//
// A transfer that breaks after Open has returned is not resumed, since that
// could splice two versions of a file; put the whole read under Try. Nor is a
// listing repeated once it has reported a file: the back end retries its later pages.
type retrying struct{ Store }

func (r retrying) Open(ctx context.Context, name string, offset, length int64) (body io.ReadCloser, err error) {
	err = Try(ctx, func() error {
		body, err = r.Store.Open(ctx, name, offset, length)
		return err
	})
	return body, err
}

func (r retrying) Stat(ctx context.Context, name string) (info Info, err error) {
	err = Try(ctx, func() error {
		info, err = r.Store.Stat(ctx, name)
		return err
	})
	return info, err
}

func (r retrying) List(ctx context.Context, dir string, fn func(Info) error) error {
	var final error
	err := Try(ctx, func() error {
		begun := false
		err := r.Store.List(ctx, dir, func(info Info) error {
			begun = true
			return fn(info)
		})
		if begun {
			final, err = err, nil
		}
		return err
	})
	return cmp.Or(err, final)
}

func (r retrying) Put(ctx context.Context, name string, data []byte) error {
	return Try(ctx, func() error { return r.Store.Put(ctx, name, data) })
}

func (r retrying) Create(ctx context.Context, name string, data []byte) error {
	return tryChange(ctx, func() error { return r.Store.Create(ctx, name, data) }, fs.ErrExist,
		func() (bool, error) { return r.holds(ctx, name, data) })
}

func (r retrying) Rename(ctx context.Context, from, to string) error {
	return tryChange(ctx, func() error { return r.Store.Rename(ctx, from, to) }, fs.ErrNotExist,
		func() (bool, error) {
			_, err := r.Store.Stat(ctx, to)
			return err == nil, err
		})
}

func (r retrying) Remove(ctx context.Context, name string) error {
	return tryChange(ctx, func() error { return r.Store.Remove(ctx, name) }, fs.ErrNotExist,
		func() (bool, error) { return true, nil })
}

// tryChange is Try for an operation that fails with repeated when done twice. An
// attempt whose answer was lost may have worked; worked finds out.
func tryChange(ctx context.Context, op func() error, repeated error, worked func() (bool, error)) error {
	first := true
	return Try(ctx, func() error {
		err := op()
		if first || !errors.Is(err, repeated) {
			first = false
			return err
		}
		if ok, unknown := worked(); ok || unknown != nil {
			return unknown
		}
		return err
	})
}

func (r retrying) holds(ctx context.Context, name string, data []byte) (bool, error) {
	body, err := r.Store.Open(ctx, name, 0, -1)
	if err != nil {
		return false, err
	}
	defer body.Close()
	got, err := io.ReadAll(io.LimitReader(body, int64(len(data))+1))
	return err == nil && bytes.Equal(got, data), err
}

// OnWait has notify called when a server asks for a wait that a user would wonder about.
func OnWait(notify func(text string)) { transport.OnWait(notify) }
