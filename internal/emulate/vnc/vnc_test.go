package vnc

import (
	"bytes"
	"image"
	"image/color"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"
)

// script is a peer that says its bytes, hears nothing, and hangs up.
type script struct {
	net.Conn
	says io.Reader
}

func (s script) Read(p []byte) (int, error)     { return s.says.Read(p) }
func (script) Write(p []byte) (int, error)      { return len(p), nil }
func (script) Close() error                     { return nil }
func (script) SetReadDeadline(time.Time) error  { return nil }
func (script) SetWriteDeadline(time.Time) error { return nil }

func saying(parts ...[]byte) script { return script{says: bytes.NewReader(slices.Concat(parts...))} }

var admitted = []byte("RFB 003.008\n\x01\x01\x00\x00\x00\x00")

func screenOf(width, height int) []byte {
	return put32(append(put16(slices.Clone(admitted), width, height), oursEncoded()...), 0)
}

func rectangle(x, y, width, height int, encoding int32, data ...byte) []byte {
	return append(put32(put16([]byte{frameUpdate, 0}, 1, x, y, width, height), encoding), data...)
}

// redAndBlue is a whole conversation, for a screen of two pixels.
var redAndBlue = slices.Concat(screenOf(2, 1), rectangle(0, 0, 2, 1, encodingRaw, 255, 0, 0, 0, 0, 0, 255, 0))

var brokenServers = map[string][]byte{
	`does not speak VNC: it said "SSH-2.0-Open"`:  []byte("SSH-2.0-OpenSSH\r\n"),
	`refuses the connection: "busy\x1b"`:          []byte("RFB 003.008\n\x00\x00\x00\x00\x05busy\x1b"),
	"a reason of 4294967295 bytes is past":        []byte("RFB 003.003\n\x00\x00\x00\x00\xff\xff\xff\xff"),
	"offers the security types [19]":              []byte("RFB 003.007\n\x01\x13"),
	"wants a password":                            []byte("RFB 003.008\n\x01\x02"),
	"a screen of 65535×65535 is not within":       screenOf(65535, 65535),
	"a screen of 0×0 is not within":               slices.Concat(redAndBlue, rectangle(0, 0, 0, 0, encodingDesktopSize)),
	"(1,1)-(3,2), which is outside its screen":    slices.Concat(redAndBlue, rectangle(1, 1, 2, 1, encodingRaw)),
	"copies from outside its screen":              slices.Concat(redAndBlue, rectangle(0, 0, 2, 1, encodingCopyRect, 0, 1, 0, 0)),
	"the encoding 7, which was not offered":       slices.Concat(redAndBlue, rectangle(0, 0, 1, 1, 7)),
	"a cursor of 9999×9999 is past the limit":     slices.Concat(redAndBlue, rectangle(0, 0, 9999, 9999, encodingCursor)),
	"a clipboard of 2147483647 bytes is past the": slices.Concat(redAndBlue, []byte("\x03\x00\x00\x00\x7f\xff\xff\xff")),
	"the unknown type 200":                        slices.Concat(redAndBlue, []byte{200}),
	"the connection has ended":                    redAndBlue[:len(redAndBlue)-1],
}

// hear returns the last frame, if there was one, and why the conversation ended.
func hear(t *testing.T, server []byte) (*image.RGBA, error) {
	c, err := Connect(t.Context(), saying(server), "")
	if err != nil {
		return nil, err
	}
	err = c.Err()
	return c.Frame().RGBA, err
}

func TestBrokenServerIsNamed(t *testing.T) {
	for complaint, server := range brokenServers {
		if _, err := hear(t, server); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}

func TestOnlyWholeUpdatesAreShown(t *testing.T) {
	frame, _ := hear(t, slices.Concat(redAndBlue, rectangle(0, 0, 1, 1, encodingCopyRect, 0, 1, 0, 0), rectangle(0, 0, 2, 1, encodingRaw, 9, 9, 9, 9)))
	if blue := (color.RGBA{B: 255, A: 255}); frame.RGBAAt(0, 0) != blue || frame.RGBAAt(1, 0) != blue {
		t.Errorf("the screen is %v", frame.Pix)
	}
}

func FuzzServer(f *testing.F) {
	for _, server := range brokenServers {
		f.Add(server)
	}
	f.Fuzz(func(t *testing.T, server []byte) {
		if frame, err := hear(t, server); err == nil || frame != nil && max(frame.Rect.Dx(), frame.Rect.Dy()) > MaxSide {
			t.Errorf("a server that hung up gave no error, or too large a screen: %v", err)
		}
	})
}

var viewerAdmitted = []byte("RFB 003.008\n\x01\x01")

// watch serves one viewer, and returns why that ended.
func watch(t *testing.T, says []byte) error {
	screen, err := Connect(t.Context(), saying(redAndBlue), "")
	if err != nil {
		t.Fatal(err)
	}
	v := &viewer{Relay: &Relay{Screen: screen, Input: screen}, wire: newWire(saying(says)), asked: make(chan struct{}, 1), format: ours}
	v.shakeHands()
	if v.wire.err != nil {
		return v.wire.err
	}
	return v.serve(t.Context())
}

var brokenViewers = map[string][]byte{
	`it said "GET / HTTP/1"`:             []byte("GET / HTTP/1.1\r\n"),
	"security type that was not offered": []byte("RFB 003.008\n\x05"),
	"a pixel cannot have 0 bits":         slices.Concat(viewerAdmitted, make([]byte, 20)),
	"a clipboard of 4294967295 bytes":    slices.Concat(viewerAdmitted, []byte("\x06\x00\x00\x00\xff\xff\xff\xff")),
	"the unknown type 99":                slices.Concat(viewerAdmitted, []byte{99}),
}

func TestBrokenViewerIsNamed(t *testing.T) {
	for complaint, says := range brokenViewers {
		if err := watch(t, says); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}

func FuzzViewer(f *testing.F) {
	for _, says := range brokenViewers {
		f.Add(says)
	}
	f.Fuzz(func(t *testing.T, says []byte) {
		if err := watch(t, says); err == nil && !bytes.HasPrefix(says, []byte("RFB")) {
			t.Error("a stranger was admitted")
		}
	})
}

func TestKeysAreReadAsPeopleTypeThem(t *testing.T) {
	for typed, want := range map[string][]Key{
		"Ctrl + Alt + DEL": {Ctrl, Alt, 0xffff}, "F12": {0xffc9}, "ctrl+plus": {Ctrl, Shift, '+'}, "0xff8d": {0xff8d}, "€": {0x10020ac},
		"f25": nil, "ctrl+": nil, "enterr": nil,
	} {
		if got, err := ParseKeys(typed); !slices.Equal(got, want) || (err == nil) != (want != nil) {
			t.Errorf("%q gives %v, %v", typed, got, err)
		}
	}
}
