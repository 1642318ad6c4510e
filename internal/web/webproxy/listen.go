package webproxy

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
)

// Listen listens on a free port of this machine's loopback, for this user alone.
// Anyone else could use their upstream proxy, or put things into their recording.
func Listen() (l net.Listener, port int, err error) {
	l, err = net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, 0, fmt.Errorf("start the proxy: %w", err)
	}
	return ownListener{l}, l.Addr().(*net.TCPAddr).Port, nil
}

type ownListener struct{ net.Listener }

func (l ownListener) Accept() (net.Conn, error) {
	for {
		c, err := l.Listener.Accept()
		if err != nil || isOwn(c) {
			return c, err
		}
		c.Close()
	}
}

// isOwn looks the other end up in the kernel's table of sockets.
func isOwn(c net.Conn) bool {
	// An IPv6 socket's row ends in the same digits.
	spell := func(a net.Addr) string {
		tcp := a.(*net.TCPAddr)
		return fmt.Sprintf("%08X:%04X", binary.NativeEndian.Uint32(tcp.IP.To4()), tcp.Port)
	}
	from, to := spell(c.RemoteAddr()), spell(c.LocalAddr())
	// The table is read in pieces, so a row can slip through while others come and go.
	for _, table := range []string{"tcp", "tcp6", "tcp", "tcp6", "tcp"} {
		if uid, found := ownerIn("/proc/self/net/"+table, from, to); found {
			return uid == strconv.Itoa(os.Geteuid())
		}
	}
	return false
}

func ownerIn(table, from, to string) (uid string, found bool) {
	const localColumn, remoteColumn, uidColumn, inodeColumn = 1, 2, 7, 9
	f, err := os.Open(table)
	if err != nil {
		return "", false
	}
	defer f.Close()
	for rows := bufio.NewScanner(f); rows.Scan(); {
		// A socket that has been closed has no inode, and shows as root's.
		if row := strings.Fields(rows.Text()); len(row) > inodeColumn && row[inodeColumn] != "0" && strings.HasSuffix(row[localColumn], from) && strings.HasSuffix(row[remoteColumn], to) {
			return row[uidColumn], true
		}
	}
	return "", false
}
