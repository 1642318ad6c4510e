package backend

import (
	"context"
	"net"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Dial connects over TCP, and gives each address of the host [ConnectTimeout].
// Only ctx bounds the look-up of the name: a resolver waits as long for its first
// name server before it asks the second, so one limit for both would never reach that.
func Dial(ctx context.Context, network, address string) (net.Conn, error) {
	return dial(ctx, net.DefaultResolver, ConnectTimeout, network, address)
}

func dial(ctx context.Context, resolver *net.Resolver, limit time.Duration, network, address string) (net.Conn, error) {
	d := net.Dialer{Resolver: resolver, Control: func(_, _ string, socket syscall.RawConn) error { return giveUpAfter(socket, limit) }}
	conn, err := d.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	if socket, err := conn.(*net.TCPConn).SyscallConn(); err == nil {
		_ = giveUpAfter(socket, 0) // from here on the watchdog decides
	}
	return conn, nil
}

func giveUpAfter(socket syscall.RawConn, limit time.Duration) error {
	return socket.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(limit.Milliseconds())) // or ctx ends it
	})
}
