package x11

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
)

// opening is the start of a client's first message: its byte order, the
// protocol's version, and the sizes of a scheme's name and of its data.
type opening [12]byte

func (o *opening) order() binary.ByteOrder {
	if o[0] == 'B' {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func padded(size int) int { return (size + 3) &^ 3 }

// readOpening reads all of a client's first message, and drops the cookie in it.
func readOpening(client io.Reader) (o opening, err error) {
	if _, err := io.ReadFull(client, o[:]); err != nil {
		return o, err
	}
	if o[0] != 'B' && o[0] != 'l' {
		return o, errors.New("not an X client")
	}
	size := padded(int(o.order().Uint16(o[6:]))) + padded(int(o.order().Uint16(o[8:])))
	_, err = io.CopyN(io.Discard, client, int64(size))
	return o, err
}

// with returns the first message with a cookie, which may be empty.
func (o *opening) with(cookie []byte) []byte {
	scheme := cookieScheme
	if len(cookie) == 0 {
		scheme = ""
	}
	message := make([]byte, len(o)+padded(len(scheme))+padded(len(cookie)))
	copy(message, o[:6])
	o.order().PutUint16(message[6:], uint16(len(scheme)))
	o.order().PutUint16(message[8:], uint16(len(cookie)))
	copy(message[len(o):], scheme)
	copy(message[len(o)+padded(len(scheme)):], cookie)
	return message
}

// readWelcome reads the server's answer to a little-endian opening. A refusal is an error.
func readWelcome(server io.Reader) error {
	const success = 1
	var header [8]byte
	if _, err := io.ReadFull(server, header[:]); err != nil {
		return err
	}
	rest := make([]byte, 4*int(binary.LittleEndian.Uint16(header[6:])))
	if _, err := io.ReadFull(server, rest); err != nil || header[0] == success {
		return err
	}
	return &RefusedError{Reason: strings.TrimRight(string(rest), "\x00\n ")}
}

// RefusedError means that a server does not let the user in.
type RefusedError struct{ Reason string }

func (e *RefusedError) Error() string {
	return "it refuses the cookie in " + AuthorityFile() + ", or there is none (" + e.Reason + ")"
}

// extensionHider follows a client's requests, and spoils the name in each that asks for
// one of some extensions. The server then answers that it has none of that name.
type extensionHider struct {
	order  binary.ByteOrder
	hidden []string

	head       [32]byte // the start of the current request
	seen, size int      // how much of it has passed, and its size once that is known
}

// pass takes the next bytes that the client sends, and changes them in place.
func (h *extensionHider) pass(data []byte) {
	for len(data) > 0 {
		step := 1
		if h.seen < len(h.head) {
			h.head[h.seen] = data[0]
			h.seen++
			h.readSize()
			if h.asksForHidden() {
				data[0] = '_'
			}
		} else {
			step = min(len(data), h.size-h.seen)
			h.seen += step
		}
		data = data[step:]
		if h.seen == h.size {
			h.seen, h.size = 0, 0
		}
	}
}

// readSize knows the long form too, in which a size of zero is followed by one of 32 bits.
func (h *extensionHider) readSize() {
	switch {
	case h.seen == 4:
		h.size = 4 * int(h.order.Uint16(h.head[2:]))
	case h.seen == 8 && h.size == 0:
		h.size = max(4*int(h.order.Uint32(h.head[4:])), h.seen)
	}
}

// asksForHidden reports whether the latest byte ends a hidden name in a QueryExtension.
func (h *extensionHider) asksForHidden() bool {
	const queryExtension, nameAt = 98, 8
	return h.head[0] == queryExtension && h.seen > nameAt && h.seen == nameAt+int(h.order.Uint16(h.head[4:])) &&
		slices.Contains(h.hidden, string(h.head[nameAt:h.seen]))
}
