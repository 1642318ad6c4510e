package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
)

// exactReader gives io.EOF only after exactly the bytes that were asked for.
type exactReader struct {
	ctx      context.Context
	body     io.ReadCloser
	left     int64 // negative: up to the end of body
	describe func(error) error
}

func (r *exactReader) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	if err := r.ctx.Err(); err != nil {
		return 0, r.describe(err)
	}
	if r.left > 0 {
		p = p[:min(int64(len(p)), r.left)]
	}
	n, err := r.body.Read(p)
	if r.left > 0 {
		r.left -= int64(n)
	}
	switch {
	case !errors.Is(err, io.EOF):
		return n, r.describe(err)
	case r.left > 0:
		return n, r.describe(fmt.Errorf("%w: the last %d bytes asked for are missing", ErrShort, r.left))
	default:
		return n, io.EOF
	}
}

func (r *exactReader) Close() error { return r.body.Close() }
