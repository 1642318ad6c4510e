// Package listen opens the addresses that people type: PORT, HOST:PORT or unix:PATH.
package listen

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strings"
	"syscall"
)

// Split returns the arguments of net.Dial or net.Listen for an address. With no host it is loopback.
func Split(address string) (network, place string, err error) {
	if path, ok := strings.CutPrefix(address, "unix:"); ok {
		return "unix", path, nil
	}
	host, port, err := net.SplitHostPort(address)
	if address != "" && strings.Trim(address, "0123456789") == "" {
		port, err = address, nil
	}
	if err != nil {
		return "", "", fmt.Errorf("%q is not PORT, HOST:PORT or unix:PATH", address)
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return "tcp", net.JoinHostPort(host, port), nil
}

// On listens. It replaces a socket that a killed process has left.
func On(address string) (net.Listener, error) {
	network, place, err := Split(address)
	if err != nil {
		return nil, err
	}
	if info, err := os.Lstat(place); network == "unix" && err == nil && info.Mode().Type() == fs.ModeSocket {
		if conn, err := net.Dial(network, place); err == nil {
			conn.Close()
		} else if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(place) // listening will tell
		}
	}
	return net.Listen(network, place)
}

// Exposed reports whether other machines may reach l.
func Exposed(l net.Listener) bool {
	tcp, ok := l.Addr().(*net.TCPAddr)
	return ok && !tcp.IP.IsLoopback()
}
