package trace

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/proc"
	"example.org/reprise/sandbox/internal/harness/tracee"
)

// decodeSocket reports an address, or returns the path of one in the file system.
func (t *Tracer) decodeSocket(pid int, c *call) (string, error) {
	if err := t.unpackSocketcall(pid); err != nil {
		return "", err
	}
	if c.decoding == listening {
		t.reportListener(pid, int32(t.info.arg(1)))
		return "", errNoFile
	}
	raw := t.buf[:min(uint32(t.info.arg(c.flags)), unix.SizeofSockaddrAny)]
	if len(raw) < 3 {
		return "", errNoFile
	}
	if _, err := tracee.Memory(pid).ReadSome(t.info.arg(c.file.path), raw); err != nil {
		return "", err
	}
	var ip netip.Addr
	switch family := binary.NativeEndian.Uint16(raw); {
	case family == unix.AF_UNIX && raw[2] != 0:
		path, _, _ := bytes.Cut(raw[2:], []byte{0})
		return absolute(pid, unix.AT_FDCWD, string(path))
	case family == unix.AF_UNIX:
		t.reportAddress(pid, c, "unix", "@"+string(bytes.TrimRight(raw[3:], "\x00")))
	case family == unix.AF_INET && len(raw) >= 8:
		ip = netip.AddrFrom4([4]byte(raw[4:]))
	case family == unix.AF_INET6 && len(raw) >= 24:
		ip = netip.AddrFrom16([16]byte(raw[8:])).Unmap()
	}
	if ip.IsValid() {
		t.reportAddress(pid, c, "inet", netip.AddrPortFrom(ip, binary.BigEndian.Uint16(raw[2:])).String())
	}
	return "", errNoFile
}

// reportAddress passes over a connection that is refused: programs probe for
// displays and daemons that they can do without.
func (t *Tracer) reportAddress(pid int, c *call, network, address string) {
	if c.name != "connect" {
		t.Observer.Socket(network, address, c.op == Make)
		return
	}
	t.returns[pid] = func(result int64) {
		if errno := unix.Errno(-result); errno != unix.ECONNREFUSED && errno != unix.ENETUNREACH && errno != unix.EADDRNOTAVAIL {
			t.Observer.Socket(network, address, false)
		}
	}
}

// unpackSocketcall replaces the arguments of i386's socketcall by those it points to.
func (t *Tracer) unpackSocketcall(pid int) error {
	const socketcall = 102
	if t.info.arch != unix.AUDIT_ARCH_I386 || t.info.number != socketcall {
		return nil
	}
	var words [6 * 4]byte
	_, err := tracee.Memory(pid).ReadSome(t.info.arg(2), words[:])
	for i := range t.info.args {
		t.info.args[i] = uint64(binary.LittleEndian.Uint32(words[4*i:]))
	}
	return err
}

// reportListener asks the socket itself for its port.
func (t *Tracer) reportListener(pid int, fd int32) {
	tgid, _ := strconv.Atoi(proc.Status(pid, "Tgid"))
	pidfd, err := unix.PidfdOpen(tgid, 0)
	if err != nil {
		return // the run's own connections are then listed as peers
	}
	defer unix.Close(pidfd)
	socket, err := unix.PidfdGetfd(pidfd, int(fd), 0)
	if err != nil {
		return
	}
	defer unix.Close(socket)
	name, _ := unix.Getsockname(socket)
	switch name := name.(type) {
	case *unix.SockaddrInet4:
		t.Observer.Socket("inet", netip.AddrPortFrom(netip.AddrFrom4(name.Addr), uint16(name.Port)).String(), true)
	case *unix.SockaddrInet6:
		t.Observer.Socket("inet", netip.AddrPortFrom(netip.AddrFrom16(name.Addr), uint16(name.Port)).String(), true)
	}
}
