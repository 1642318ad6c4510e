package remote

import (
	"errors"
	"fmt"
	"io"
	"strconv"
)

// rangeHeader returns the Range header for a read, or "" for the whole file.
func rangeHeader(offset, length int64) string {
	switch {
	case length > 0:
		return fmt.Sprintf("bytes=%d-%d", offset, offset+length-1)
	case offset > 0:
		return fmt.Sprintf("bytes=%d-", offset)
	default:
		return ""
	}
}

// contentRange is a Content-Range header (RFC 9110, 14.4). An unknown size is -1.
type contentRange struct{ first, last, size int64 }

func parseContentRange(header string) (r contentRange, ok bool) {
	var size string
	if _, err := fmt.Sscanf(header, "bytes %d-%d/%s", &r.first, &r.last, &size); err != nil {
		return r, false
	}
	r.size = -1
	if size != "*" {
		var err error
		if r.size, err = strconv.ParseInt(size, 10, 64); err != nil || r.size <= r.last {
			return r, false
		}
	}
	return r, 0 <= r.first && r.first <= r.last
}

// rangeBody returns body if the response holds the range asked for, and closes
// it otherwise. An empty header means the response is the whole file.
func rangeBody(body io.ReadCloser, header string, bodySize, offset, length int64) (io.ReadCloser, error) {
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
				return 0, endsAt(bodySize)
			}
			return 0, ErrNoRange
		}
		return bodySize, nil
	}
	r, ok := parseContentRange(header)
	count := r.last - r.first + 1
	reachesEnd := r.last+1 == r.size || (r.size < 0 && length < 0)
	switch {
	case !ok || r.first != offset || (length >= 0 && count > length) || (count != length && !reachesEnd):
		return 0, fmt.Errorf("%w: asked for %q, got %q", ErrNoRange, rangeHeader(offset, length), header)
	case count < length:
		return 0, endsAt(r.size)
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
		err = unreachable(errors.New("the transfer was cut short"))
	}
	return n, err
}
