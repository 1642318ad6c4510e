package backend

import (
	"errors"
	"fmt"
	"io/fs"
)

var (
	// ErrUnreachable means the server could not be reached, broke off, stalled
	// or is out of order. It says nothing about the file.
	ErrUnreachable = errors.New("unreachable")
	// ErrReadOnly means the store takes no writes.
	ErrReadOnly = errors.New("read-only")
	// ErrShort means the file ends before the bytes that were asked for.
	ErrShort = errors.New("cut short")
	// ErrNoRange means the server did not answer with the range asked for.
	ErrNoRange = errors.New("the server does not honour byte ranges")
	// ErrCold means the file lies in cold storage, such as Glacier, and must be
	// restored there before it can be read. It is neither lost nor damaged.
	ErrCold = errors.New("in cold storage")
	// ErrNotFile means the name is a directory, FIFO, device or socket.
	ErrNotFile = errors.New("not a regular file")

	errTimeout = errors.New("timed out")
)

// Unreachable makes an ErrUnreachable of a failure of the network.
func Unreachable(cause error) error {
	if errors.Is(cause, ErrUnreachable) {
		return cause
	}
	// The cause stays text: a connect that fails with EACCES is no refusal by the server.
	text := cause.Error()
	var t interface{ Timeout() bool }
	if errors.As(cause, &t) && t.Timeout() {
		return fmt.Errorf("%w: %w: %s", ErrUnreachable, errTimeout, text)
	}
	return fmt.Errorf("%w: %s", ErrUnreachable, text)
}

// Refused returns an fs.ErrPermission with a reason.
func Refused(why string) error { return fmt.Errorf("%w: %s", fs.ErrPermission, why) }

// Missing returns an fs.ErrNotExist with a reason.
func Missing(why string) error { return fmt.Errorf("%w: %s", fs.ErrNotExist, why) }

// EndsAt returns an ErrShort that gives the size.
func EndsAt(size int64) error { return fmt.Errorf("%w: the file has %d bytes", ErrShort, size) }
