package vnc

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"image"
	"net"
	"sync"
	"syscall"
	"time"
)

// Input takes what a person does in a viewer. A [Client] passes it straight on.
type Input interface {
	Key(key Key, down bool)
	Pointer(at image.Point, buttons byte)
}

// Relay shows a client's screen to a viewer.
type Relay struct {
	Screen   *Client
	Input    Input
	Title    string
	Password string // none is asked for if it is empty
	Notify   func(string)
}

// NewPassword returns a password as long as the protocol allows.
func NewPassword() string { return rand.Text()[:8] }

// Serve admits one viewer, and returns when that leaves, the screen is gone or ctx ends. It closes l.
func (r *Relay) Serve(ctx context.Context, l net.Listener) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() {
		select {
		case <-r.Screen.Done():
			stop(r.Screen.Err())
		case <-ctx.Done():
		}
		_ = l.Close() // which ends Accept
	}()
	for {
		conn, err := l.Accept()
		if err != nil {
			return firstCause(ctx, err)
		}
		hangUp := context.AfterFunc(ctx, func() { conn.Close() })
		v := &viewer{Relay: r, wire: newWire(conn), asked: make(chan struct{}, 1), format: ours}
		v.shakeHands()
		if v.wire.err == nil {
			return firstCause(ctx, v.serve(ctx))
		}
		hangUp()
		conn.Close()
		if ctx.Err() == nil {
			r.Notify(fmt.Sprint("a viewer was turned away: ", v.wire.err))
			time.Sleep(time.Second / 2) // against the guessing of passwords
		}
	}
}

func firstCause(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

type viewer struct {
	*Relay
	wire  *wire
	asked chan struct{}
	size  image.Rectangle // of the screen, as the viewer knows it

	mu               sync.Mutex
	format           pixelFormat
	resizes, cursors bool
	wantsAll         bool
}

func (v *viewer) shakeHands() {
	w, security := v.wire, byte(securityNone)
	if v.Password != "" {
		security = securityPassword
	}
	w.say(greeting(8)...)
	minor := w.version()
	if minor == 3 {
		w.say(0, 0, 0, security)
	} else {
		w.say(1, security)
		if w.u8() != security {
			w.failf("it has chosen a security type that was not offered")
		}
	}
	if security == securityPassword {
		challenge := make([]byte, 16)
		rand.Read(challenge)
		w.say(challenge...)
		if subtle.ConstantTimeCompare(w.bytes(16), answer(challenge, v.Password)) != 1 {
			const reason = "wrong password"
			w.say(append(put32(nil, 1, int32(len(reason))), reason...)...)
			w.failf(reason)
		}
	}
	if security == securityPassword || minor == 8 {
		w.say(0, 0, 0, 0)
	}
	w.u8() // whether it would share
	v.size = v.Screen.Frame().Rect
	w.say(append(put32(append(put16(nil, v.size.Dx(), v.size.Dy()), oursEncoded()...), int32(len(v.Title))), v.Title...)...)
}

func (v *viewer) serve(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	var painting sync.WaitGroup
	painting.Go(func() { v.paint(ctx) })
	defer painting.Wait()
	defer stop()
	defer v.wire.conn.Close()
	for v.wire.err == nil {
		v.readMessage(v.wire.nextMessage())
	}
	if err := v.wire.err; !errors.Is(err, errCutShort) && !errors.Is(err, syscall.ECONNRESET) {
		return fmt.Errorf("the VNC viewer: %w", err)
	}
	return nil
}

func (v *viewer) readMessage(kind byte) {
	switch w := v.wire; kind {
	case keyEvent:
		down, key := w.bytes(3)[0] != 0, Key(w.u32())
		if w.err == nil {
			v.Input.Key(key, down)
		}
	case pointerEvent:
		buttons, at := w.u8(), image.Pt(w.u16(), w.u16())
		if w.err == nil {
			v.Input.Pointer(at, buttons)
		}
	case clientCutText:
		w.bytes(3)
		w.text("a clipboard", maxCutText)
	case setPixelFormat, setEncodings, requestUpdate:
		v.readWish(kind)
	default:
		w.failf("it has sent a message of the unknown type %d", kind)
	}
}

func (v *viewer) readWish(kind byte) {
	v.mu.Lock()
	defer v.mu.Unlock()
	switch w := v.wire; kind {
	case setPixelFormat:
		w.bytes(3)
		format := w.pixelFormat()
		if w.err == nil {
			v.format, v.wantsAll = format, true
			if !format.trueColour {
				w.say(colourMap()...)
			}
		}
	case setEncodings:
		w.u8()
		for range w.u16() {
			encoding := int32(w.u32())
			v.resizes, v.cursors = v.resizes || encoding == encodingDesktopSize, v.cursors || encoding == encodingCursor
		}
	case requestUpdate:
		v.wantsAll = w.bytes(9)[0] == 0 || v.wantsAll
		select {
		case v.asked <- struct{}{}:
		default:
		}
	}
}

// paint answers each request as soon as there is something new.
func (v *viewer) paint(ctx context.Context) {
	var shown Frame
	var stale <-chan struct{} // nil unless a request is waiting
	for {
		select {
		case <-ctx.Done():
			return
		case <-v.asked:
		case <-stale:
		}
		frame := v.Screen.Frame()
		stale = frame.Stale
		if ctx.Err() == nil {
			if message := v.update(&shown, frame); message != nil {
				_ = v.wire.send(message) // the reader will notice
				stale = nil
			}
		}
	}
}

// update returns the message that brings the viewer from shown to frame, or nil.
func (v *viewer) update(shown *Frame, frame Frame) []byte {
	v.mu.Lock()
	defer v.mu.Unlock()
	message, rectangles := []byte{frameUpdate, 0, 0, 0}, 0
	add := func(r image.Rectangle, encoding int32) {
		message = put32(put16(message, r.Min.X, r.Min.Y, r.Dx(), r.Dy()), encoding)
		rectangles++
		put16(message[:2], rectangles)
	}
	if v.resizes && frame.Rect != v.size {
		v.size, v.wantsAll = frame.Rect, true
		add(v.size, encodingDesktopSize)
		return message
	}
	if c := frame.cursor; v.cursors && c != nil && (c != shown.cursor || v.wantsAll) {
		add(c.pixels.Rect.Add(c.hot), encodingCursor)
		message = append(v.format.appendPixels(message, c.pixels, c.pixels.Rect), c.mask...)
	}
	const band = 32
	for y := 0; y < v.size.Dy(); y += band {
		r := image.Rect(0, y, v.size.Dx(), y+band).Intersect(v.size)
		if v.wantsAll || shown.RGBA == nil || shown.Rect != frame.Rect || !bytes.Equal(rows(shown.RGBA, r), rows(frame.RGBA, r)) {
			add(r, encodingRaw)
			message = v.format.appendPixels(message, frame.RGBA, r)
		}
	}
	*shown, v.wantsAll = frame, false
	if rectangles == 0 {
		return nil
	}
	return message
}

func rows(picture *image.RGBA, r image.Rectangle) []byte {
	return picture.Pix[min(r.Min.Y*picture.Stride, len(picture.Pix)):min(r.Max.Y*picture.Stride, len(picture.Pix))]
}
