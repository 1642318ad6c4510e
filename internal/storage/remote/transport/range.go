package transport

import (
	"errors"
	"fmt"
	"io"
	"strconv"

	"example.org/reprise/internal/storage/remote/backend"
)

// RangeHeader returns the Range header for a read, or "" for the whole file.
func RangeHeader(offset, length int64) string {
	switch {
	case length > 0:
		return fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)
	case offset > 0:
		return fmt.Sprintf("bytes=%d-", offset)
	default:
		return ""
	}
}

// ContentRange is a Content-Range header (RFC 9110, 14.4). An unknown size is -1.
type ContentRange struct{ First, Last, Size int64 }

// ParseContentRange reads the header.
func ParseContentRange(header string) (r ContentRange, ok bool) {
	var size string
	if _, err := fmt.Sscanf(header, "bytes %d-%d/%s", &r.First, &r.Last, &size); err != nil {
		return r, false
	}
	r.Size = -1
	if size != "*" {
		var err error
		if r.Size, err = strconv.ParseInt(size, 10, 64); err != nil || r.Size <= r.Last {
			return r, false
		}
	}
	return r, 0 <= r.First && r.First <= r.Last
}

// RangeBody returns body if the response holds the range asked for, and closes
// it otherwise. An empty header means the response is the whole file.
func RangeBody(body io.ReadCloser, header string, bodySize, offset, length int64) (io.ReadCloser, error) {
	promised, err := checkRange(header, bodySize, offset, length)
	if err != nil {
		body.Close()
		return nil, err
	}
	return &promisedBody{body, promised}, nil
}

// checkRange returns how many bytes the body should have, or -1 if unknown.
func checkRange(header string, bodySize, offset, length int64) (int64, error) {
	if header == "" {
		// The whole file is a fair answer to a range that covers it.
		if offset > 0 || (length >= 0 && bodySize > length) {
			if bodySize >= 0 && bodySize <= offset {
				return 0, backend.EndsAt(bodySize)
			}
			return 0, backend.ErrNoRange
		}
		return bodySize, nil
	}
	r, ok := ParseContentRange(header)
	count := r.Last - r.First + 1
	reachesEnd := r.Last+1 == r.Size || (r.Size < 0 && length < 0)
	switch {
	case !ok || r.First != offset || (length >= 0 && count > length) || (count != length && !reachesEnd):
		return 0, fmt.Errorf("%w: asked for %q, got %q", backend.ErrNoRange, RangeHeader(offset, length), header)
	case count < length:
		return 0, backend.EndsAt(r.Size)
	}
	return count, nil
}

// promisedBody blames the transfer, not the file, for a body that ends before
// the length its headers gave.
type promisedBody struct {
	io.ReadCloser
	left int64
}

func (b *promisedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	b.left -= int64(n)
	if errors.Is(err, io.EOF) && b.left > 0 {
		err = backend.Unreachable(errors.New("the transfer was cut short"))
	}
	return n, err
}
