package remote

import (
	"context"
	"errors"
	"io"
)

// ErrTooLarge means that a file is past the limit for its kind.
var ErrTooLarge = errors.New("it is too large")

// ReadFile returns a file of at most limit bytes. The whole read is under [Try].
func ReadFile(ctx context.Context, s Store, name string, limit int64) (data []byte, err error) {
	err = Try(ctx, func() error {
		body, err := s.Open(ctx, name, 0, -1)
		if err != nil {
			return err
		}
		defer body.Close()
		data, err = ReadAll(body, limit)
		return err
	})
	return data, err
}

// ReadAll reads r to its end, unless that is past limit.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err == nil && int64(len(data)) > limit {
		return nil, ErrTooLarge
	}
	return data, err
}
