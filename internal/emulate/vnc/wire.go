// Package vnc speaks the remote framebuffer protocol of RFC 6143: as a client to a preserved
// system, and as a server to the viewer of the person who watches it. Neither peer is trusted.
package vnc

import (
	"bufio"
	"crypto/des"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"net"
	"time"
)

// Limits.
const (
	MaxSide    = 4096 // of a screen, in pixels
	maxCursor  = 256
	maxText    = 4096 // a desktop's name, or a reason
	maxCutText = 16 << 20
	stallAfter = time.Minute // within one message
)

const (
	securityNone     = 1
	securityPassword = 2
)

const (
	encodingRaw         = 0
	encodingCopyRect    = 1
	encodingDesktopSize = -223
	encodingCursor      = -239
)

// Messages from a client.
const (
	setPixelFormat = 0
	setEncodings   = 2
	requestUpdate  = 3
	keyEvent       = 4
	pointerEvent   = 5
	clientCutText  = 6
)

// Messages from a server.
const (
	frameUpdate   = 0
	setColourMap  = 1
	bell          = 2
	serverCutText = 3
)

var errCutShort = errors.New("the connection has ended")

// wire reads a peer's bytes. After a failure it gives zeros, and keeps the first error.
type wire struct {
	conn net.Conn
	in   *bufio.Reader
	err  error
}

func newWire(conn net.Conn) *wire {
	w := &wire{conn: conn, in: bufio.NewReaderSize(conn, 64<<10)}
	w.hurry()
	return w
}

// hurry gives the peer a while for what it has to send next.
func (w *wire) hurry() { _ = w.conn.SetReadDeadline(time.Now().Add(stallAfter)) }

// nextMessage waits as long as it takes, and returns the message's type.
func (w *wire) nextMessage() byte {
	_ = w.conn.SetReadDeadline(time.Time{})
	defer w.hurry()
	return w.u8()
}

func (w *wire) failf(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf(format, args...)
	}
}

func (w *wire) fill(p []byte) []byte {
	if w.err == nil {
		if _, w.err = io.ReadFull(w.in, p); errors.Is(w.err, io.EOF) || errors.Is(w.err, io.ErrUnexpectedEOF) {
			w.err = errCutShort
		}
	}
	if w.err != nil {
		clear(p)
	}
	return p
}

func (w *wire) bytes(n int) []byte { return w.fill(make([]byte, n)) }
func (w *wire) u8() byte           { return w.bytes(1)[0] }
func (w *wire) u16() int           { return int(binary.BigEndian.Uint16(w.bytes(2))) }
func (w *wire) u32() uint32        { return binary.BigEndian.Uint32(w.bytes(4)) }

// text reads a length and so many bytes.
func (w *wire) text(what string, limit uint32) string {
	n := w.u32()
	if n > limit {
		w.failf("%s of %d bytes is past the limit of %d", what, n, limit)
		return ""
	}
	return string(w.bytes(int(n)))
}

// send is safe beside the reads, and beside itself.
func (w *wire) send(message []byte) error {
	_ = w.conn.SetWriteDeadline(time.Now().Add(stallAfter))
	_, err := w.conn.Write(message)
	return err
}

// say is send for the handshake, which has one goroutine.
func (w *wire) say(message ...byte) {
	if w.err == nil {
		w.err = w.send(message)
	}
}

// version reads a greeting, and returns the minor version to speak: 3, 7 or 8.
func (w *wire) version() int {
	greeting := w.bytes(12)
	var major, minor int
	if _, err := fmt.Sscanf(string(greeting), "RFB %03d.%03d\n", &major, &minor); err != nil || major < 3 {
		w.failf("it does not speak VNC: it said %q", greeting)
	}
	switch {
	case major > 3 || minor >= 8:
		return 8
	case minor == 7:
		return 7
	}
	return 3
}

func greeting(minor int) []byte { return fmt.Appendf(nil, "RFB 003.%03d\n", minor) }

func put16(b []byte, values ...int) []byte {
	for _, v := range values {
		b = binary.BigEndian.AppendUint16(b, uint16(v))
	}
	return b
}

func put32(b []byte, values ...int32) []byte {
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, uint32(v))
	}
	return b
}

// answer encrypts a challenge with the first eight bytes of a password, each with its bits reversed.
func answer(challenge []byte, password string) []byte {
	key, out := make([]byte, 8), make([]byte, 16)
	for i := range copy(key, password) {
		key[i] = bits.Reverse8(key[i])
	}
	cipher, _ := des.NewCipher(key) // the key has the right length
	cipher.Encrypt(out, challenge)
	cipher.Encrypt(out[8:], challenge[8:])
	return out
}
