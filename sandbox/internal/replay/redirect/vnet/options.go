package vnet

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"
)

// The kernel keeps the options that a Unix socket has too. Those of TCP and IP
// mean nothing on the way from one process to another, and are only remembered.

const maxOptions = 64

// SetOption is setsockopt(2) for an option that the kernel would refuse.
func (s *Socket) SetOption(level, option int, value []byte) error {
	switch {
	case s.family == unix.AF_UNIX:
		return unix.EOPNOTSUPP
	case level == unix.SOL_SOCKET && option != unix.SO_REUSEPORT, level == unix.IPPROTO_IPV6 && s.family != unix.AF_INET6:
		return unix.ENOPROTOOPT
	case len(s.options) == maxOptions:
		return unix.ENOBUFS
	case s.options == nil:
		s.options = map[[2]int][]byte{}
	}
	s.options[[2]int{level, option}] = value
	return nil
}

// Option is getsockopt(2) for an option that the kernel would refuse or answer wrongly.
func (s *Socket) Option(level, option int) ([]byte, error) {
	if value, set := s.options[[2]int{level, option}]; set {
		return value, nil
	}
	const tcpEstablished = 1
	number := 0
	switch [2]int{level, option} {
	case [2]int{unix.SOL_SOCKET, unix.SO_DOMAIN}:
		number = s.family
	case [2]int{unix.SOL_SOCKET, unix.SO_TYPE}:
		number = s.kind
	case [2]int{unix.SOL_SOCKET, unix.SO_PROTOCOL}:
		number = s.protocol
	case [2]int{unix.SOL_SOCKET, unix.SO_PEERCRED}:
		return s.net.Credentials(s.peerPID), nil
	case [2]int{unix.IPPROTO_IP, unix.IP_OPTIONS}:
		return nil, nil
	case [2]int{unix.IPPROTO_IP, unix.IP_TTL}:
		number = 64
	case [2]int{unix.IPPROTO_IP, unix.IP_MTU}, [2]int{unix.IPPROTO_TCP, unix.TCP_MAXSEG}:
		number = loopbackMTU
	case [2]int{unix.IPPROTO_TCP, unix.TCP_INFO}:
		return append([]byte{tcpEstablished}, make([]byte, unix.SizeofTCPInfo-1)...), nil
	}
	if s.family == unix.AF_UNIX && level != unix.SOL_SOCKET {
		return nil, unix.EOPNOTSUPP
	}
	return binary.NativeEndian.AppendUint32(nil, uint32(number)), nil
}

// Credentials returns the struct ucred of a process of the run.
func (n *Network) Credentials(pid int) (raw []byte) {
	for _, id := range []uint32{uint32(pid), n.FS.UID, n.FS.GID} {
		raw = binary.NativeEndian.AppendUint32(raw, id)
	}
	return raw
}

func (s *Socket) isSet(level, option int) bool {
	return slices.ContainsFunc(s.options[[2]int{level, option}], func(b byte) bool { return b != 0 })
}
