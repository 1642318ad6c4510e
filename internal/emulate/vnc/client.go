package vnc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/draw"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"

	"example.org/reprise/internal/host/listen"
)

// Frame is the screen at one moment. Nothing in it changes.
type Frame struct {
	*image.RGBA
	// Stale is closed once there is a later frame.
	Stale <-chan struct{}

	cursor *cursor
}

// cursor is the pointer's shape, which the server leaves out of the screen if it can.
type cursor struct {
	hot    image.Point
	pixels *image.RGBA
	mask   []byte
}

// Client mirrors a server's screen, and sends it keys and clicks. It is safe for concurrent use.
type Client struct {
	wire *wire
	done chan struct{}
	err  error // once done is closed

	// Only the reading goroutine uses these.
	canvas *image.RGBA
	cursor *cursor

	mu    sync.Mutex
	frame Frame
	stale chan struct{}
}

// Dial connects to unix:PATH, or as viewers do to HOST:DISPLAY or HOST::PORT. A number from 100 on is a port.
func Dial(ctx context.Context, address, password string) (*Client, error) {
	place := address
	if i := strings.LastIndexByte(address, ':'); i >= 0 && !strings.HasPrefix(address, "unix:") {
		host, exact := strings.CutSuffix(address[:i], ":")
		if n, err := strconv.Atoi(address[i+1:]); err == nil && n < 100 && !exact {
			place = host + ":" + strconv.Itoa(5900+n)
		} else {
			place = host + address[i:]
		}
	}
	network, place, err := listen.Split(place)
	if err != nil {
		return nil, err
	}
	conn, err := new(net.Dialer).DialContext(ctx, network, place)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the VNC server: %w", err)
	}
	return Connect(ctx, conn, password)
}

// Connect is [Dial] over a connection, which the client closes. It returns once the first frame is there.
func Connect(ctx context.Context, conn net.Conn, password string) (*Client, error) {
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	c := &Client{wire: newWire(conn), done: make(chan struct{}), stale: make(chan struct{})}
	c.shakeHands(password)
	for c.wire.err == nil && c.frame.RGBA == nil {
		c.readMessage(c.wire.u8())
	}
	if c.wire.err != nil {
		conn.Close()
		return nil, fmt.Errorf("the VNC server: %w", errors.Join(ctx.Err(), c.wire.err))
	}
	go func() {
		defer close(c.done)
		defer conn.Close()
		for c.wire.err == nil {
			c.readMessage(c.wire.nextMessage())
		}
		c.err = fmt.Errorf("the VNC server: %w", c.wire.err)
	}()
	return c, nil
}

func (c *Client) shakeHands(password string) {
	w := c.wire
	minor := w.version()
	w.say(greeting(minor)...)
	security := chooseSecurity(w, minor)
	if security == securityPassword {
		if password == "" {
			w.failf("it wants a password: put that in $REPRISE_VNC_PASSWORD")
		}
		w.say(answer(w.bytes(16), password)...)
	}
	if (security == securityPassword || minor == 8) && w.u32() != 0 {
		w.failf("it refuses the password")
	}
	w.say(1) // others may stay connected
	c.resize(w.u16(), w.u16())
	w.bytes(16) // its own pixel format
	w.text("a name", maxText)
	w.say(append([]byte{setPixelFormat, 0, 0, 0}, oursEncoded()...)...)
	w.say(put32([]byte{setEncodings, 0, 0, 4}, encodingCopyRect, encodingRaw, encodingDesktopSize, encodingCursor)...)
	c.request(false)
}

func chooseSecurity(w *wire, minor int) byte {
	var offered []byte
	if minor > 3 {
		offered = w.bytes(int(w.u8()))
	} else if only := w.u32(); only != 0 {
		offered = []byte{byte(min(only, 255))}
	}
	if len(offered) == 0 {
		w.failf("it refuses the connection: %q", w.text("a reason", maxText))
	}
	for _, security := range []byte{securityNone, securityPassword} {
		if slices.Contains(offered, security) {
			if minor > 3 {
				w.say(security)
			}
			return security
		}
	}
	w.failf("it offers the security types %v, and only None (1) and VncAuth (2) are known", offered)
	return 0
}

func (c *Client) resize(width, height int) {
	if width < 1 || height < 1 || width > MaxSide || height > MaxSide {
		c.wire.failf("a screen of %d×%d is not within 1×1 and %d×%[3]d", width, height, MaxSide)
		width, height = 1, 1
	}
	if r := image.Rect(0, 0, width, height); c.canvas == nil || r != c.canvas.Rect {
		c.canvas = image.NewRGBA(r)
		draw.Draw(c.canvas, r, image.Black, image.Point{}, draw.Src)
	}
}

func (c *Client) request(changesOnly bool) {
	message := []byte{requestUpdate, 0}
	if changesOnly {
		message[1] = 1
	}
	c.wire.say(put16(message, 0, 0, c.canvas.Rect.Dx(), c.canvas.Rect.Dy())...)
}

func (c *Client) readMessage(kind byte) {
	switch w := c.wire; kind {
	case frameUpdate:
		c.readUpdate()
	case setColourMap:
		w.bytes(3)
		w.bytes(6 * w.u16())
	case bell:
	case serverCutText:
		w.bytes(3)
		w.text("a clipboard", maxCutText)
	default:
		w.failf("it has sent a message of the unknown type %d", kind)
	}
}

func (c *Client) readUpdate() {
	w, painted := c.wire, c.frame.RGBA != nil
	w.u8()
	for n := w.u16(); n > 0 && w.err == nil; n-- {
		x, y, width, height, encoding := w.u16(), w.u16(), w.u16(), w.u16(), int32(w.u32())
		r := image.Rect(x, y, x+width, y+height)
		switch {
		case encoding == encodingDesktopSize:
			c.resize(width, height)
			painted = false
		case encoding == encodingCursor:
			c.readCursor(r)
		case encoding != encodingRaw && encoding != encodingCopyRect:
			w.failf("it has used the encoding %d, which was not offered", encoding)
		case !r.In(c.canvas.Rect):
			w.failf("it has sent the rectangle %v, which is outside its screen %v", r, c.canvas.Rect)
		case encoding == encodingRaw:
			w.readPixels(c.canvas, r)
			painted = true
		default:
			from := image.Pt(w.u16(), w.u16())
			if !r.Sub(r.Min).Add(from).In(c.canvas.Rect) {
				w.failf("it copies from outside its screen")
			}
			draw.Draw(c.canvas, r, c.canvas, from, draw.Src) //nolint:gocritic // it copies within the screen
		}
	}
	if w.err == nil && painted {
		c.publish()
	}
	c.request(painted)
}

func (c *Client) readCursor(r image.Rectangle) {
	if r.Dx() > maxCursor || r.Dy() > maxCursor {
		c.wire.failf("a cursor of %d×%d is past the limit of %d×%[3]d", r.Dx(), r.Dy(), maxCursor)
		return
	}
	c.cursor = &cursor{hot: r.Min, pixels: image.NewRGBA(r.Sub(r.Min))}
	c.wire.readPixels(c.cursor.pixels, c.cursor.pixels.Rect)
	c.cursor.mask = c.wire.bytes((r.Dx() + 7) / 8 * r.Dy())
}

func (c *Client) publish() {
	old := c.Frame()
	picture := old.RGBA
	if picture == nil || picture.Rect != c.canvas.Rect || !bytes.Equal(picture.Pix, c.canvas.Pix) {
		picture = &image.RGBA{Pix: bytes.Clone(c.canvas.Pix), Stride: c.canvas.Stride, Rect: c.canvas.Rect}
	} else if old.cursor == c.cursor {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.stale)
	c.stale = make(chan struct{})
	c.frame = Frame{picture, c.stale, c.cursor}
}

// Frame returns the screen as it was last seen.
func (c *Client) Frame() Frame {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.frame
}

// Done is closed when the connection has ended.
func (c *Client) Done() <-chan struct{} { return c.done }

// Err says why, once it has.
func (c *Client) Err() error {
	<-c.done
	return c.err
}

// Close ends the connection.
func (c *Client) Close() {
	c.wire.conn.Close()
	<-c.done
}

// send reports a failure through [Client.Done], with what the server said last.
func (c *Client) send(message []byte) {
	if c.wire.send(message) != nil {
		c.wire.conn.Close()
	}
}

func appendKey(message []byte, key Key, down bool) []byte {
	flag := byte(0)
	if down {
		flag = 1
	}
	return put32(append(message, keyEvent, flag, 0, 0), int32(key))
}

// Key presses or releases one key.
func (c *Client) Key(key Key, down bool) { c.send(appendKey(nil, key, down)) }

// Strike presses keys in order and releases them in reverse. That is one write, so no delay here can make a key repeat.
func (c *Client) Strike(keys ...Key) {
	var message []byte
	for _, key := range keys {
		message = appendKey(message, key, true)
	}
	for _, key := range slices.Backward(keys) {
		message = appendKey(message, key, false)
	}
	c.send(message)
}

// Pointer moves the pointer, with the buttons whose bits are set held down.
func (c *Client) Pointer(at image.Point, buttons byte) {
	c.send(put16([]byte{pointerEvent, buttons}, at.X, at.Y))
}
