// Package x11 finds the user's X server and its cookie, and relays a program's
// connections to it. The program needs no cookie then, and never sees one.
package x11

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"time"
)

const (
	socketPrefix = "/tmp/.X11-unix/X"
	firstPort    = 6000
	maxNumber    = 65535 - firstPort
)

// Display is what the variable DISPLAY names.
type Display struct {
	Host           string // empty for a Unix socket
	Number, Screen int
}

// Parse reads [PROTOCOL/][HOST]:NUMBER[.SCREEN].
func Parse(name string) (d Display, err error) {
	malformed := fmt.Errorf("DISPLAY is %q, and a display's name is like :0 or localhost:10.0", name)
	colon := strings.LastIndexByte(name, ':')
	if colon < 0 {
		return d, malformed
	}
	number, screen, hasScreen := strings.Cut(name[colon+1:], ".")
	d.Number, err = strconv.Atoi(number)
	if err == nil && hasScreen {
		d.Screen, err = strconv.Atoi(screen)
	}
	if err != nil || d.Number < 0 || d.Number > maxNumber || d.Screen < 0 {
		return d, malformed
	}
	protocol, host, hasProtocol := strings.Cut(name[:colon], "/")
	switch {
	case protocol == "unix":
	case !hasProtocol:
		d.Host = strings.Trim(protocol, "[]")
	case protocol != "tcp" && protocol != "inet" && protocol != "inet6":
		return d, malformed
	case host == "":
		d.Host = "localhost"
	default:
		d.Host = strings.Trim(host, "[]")
	}
	return d, nil
}

func (d Display) String() string {
	name := d.Host + ":" + strconv.Itoa(d.Number)
	if d.Screen != 0 {
		name += "." + strconv.Itoa(d.Screen)
	}
	return name
}

// Socket returns the path at which programs look for a local display.
func (d Display) Socket() string { return socketPrefix + strconv.Itoa(d.Number) }

// At returns the display that a program has reached, if address is that of one. It is
// a socket's path, an abstract name after "@", or HOST:PORT. Other servers use
// X's ports too, so a port counts only if variable, the program's DISPLAY, names it.
func At(address, variable string) (Display, bool) {
	if number, ok := strings.CutPrefix(strings.TrimPrefix(address, "@"), socketPrefix); ok {
		d, err := Parse(":" + number)
		return d, err == nil
	}
	d, err := Parse(variable)
	_, port, _ := net.SplitHostPort(address) // another kind of address has none
	return d, err == nil && port == strconv.Itoa(firstPort+d.Number)
}

// Unused returns d, or another display if a server of this network answers for d. A client
// tries a display's abstract socket first, and would reach such a server in place of a relay.
func (d Display) Unused() Display {
	sockets, _ := os.ReadFile("/proc/net/unix") // then none is known
	for bytes.Contains(sockets, []byte(" @"+d.Socket()+"\n")) {
		d.Number = max(d.Number+1, 1000) // new servers take low numbers
	}
	return d
}

func (d Display) dial(ctx context.Context) (net.Conn, error) {
	dialer := net.Dialer{Timeout: 10 * time.Second}
	if d.Host != "" {
		conn, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(d.Host, strconv.Itoa(firstPort+d.Number)))
		return conn, cause(err)
	}
	conn, err := dialer.DialContext(ctx, "unix", "@"+d.Socket())
	if err != nil {
		conn, err = dialer.DialContext(ctx, "unix", d.Socket())
	}
	return conn, cause(err)
}

func cause(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}
