package sftp

import (
	"context"
	"io"
	"sync"
	"time"

	"example.org/reprise/internal/storage/remote/backend"
)

// watchedConn closes when its watchdog ends. The watchdog is armed while some
// operation waits, and each byte received starts it anew.
type watchedConn struct {
	io.ReadWriteCloser
	dog *backend.Watchdog

	mu      sync.Mutex
	waiting int
}

func watchConn(ctx context.Context, conn io.ReadWriteCloser, stall time.Duration) *watchedConn {
	c := &watchedConn{ReadWriteCloser: conn, dog: backend.NewWatchdog(ctx, stall)}
	context.AfterFunc(c.dog.Context, func() { _ = conn.Close() })
	return c
}

// busy counts an operation as waiting until done is called.
func (c *watchedConn) busy() (done func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waiting++
	if c.waiting == 1 {
		c.dog.Arm()
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.waiting--
		if c.waiting == 0 {
			c.dog.Disarm()
		}
	}
}

// Read counts as progress. Write does not: the kernel takes new requests for
// a dead server, and a live one acknowledges each 32 KiB written.
func (c *watchedConn) Read(p []byte) (int, error) {
	n, err := c.ReadWriteCloser.Read(p)
	c.mu.Lock()
	defer c.mu.Unlock()
	if n > 0 && c.waiting > 0 {
		c.dog.Arm()
	}
	return n, err
}
