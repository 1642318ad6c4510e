package vnet

import (
	"encoding/binary"
	"net/netip"
	"strings"

	"golang.org/x/sys/unix"
)

// Address is a socket's. The zero value is none.
type Address struct {
	Family int
	IP     netip.Addr
	Port   uint16
	Name   string // of a Unix socket; an abstract one starts with a zero byte
	PortID uint32 // of a netlink socket
}

// ParseAddress reads a struct sockaddr.
func ParseAddress(raw []byte) (Address, error) {
	const inet4Size, inet6Size = unix.SizeofSockaddrInet4, unix.SizeofSockaddrInet6 - 4 // the scope may be left out
	if len(raw) < 2 {
		return Address{}, unix.EINVAL
	}
	a := Address{Family: int(binary.NativeEndian.Uint16(raw))}
	switch {
	case a.Family == unix.AF_INET && len(raw) >= inet4Size:
		a.Port, a.IP = binary.BigEndian.Uint16(raw[2:]), netip.AddrFrom4([4]byte(raw[4:]))
	case a.Family == unix.AF_INET6 && len(raw) >= inet6Size:
		a.Port, a.IP = binary.BigEndian.Uint16(raw[2:]), netip.AddrFrom16([16]byte(raw[8:])).Unmap()
	case a.Family == unix.AF_UNIX && len(raw) <= unix.SizeofSockaddrUnix:
		a.Name = string(raw[2:])
		if !a.abstract() {
			a.Name = unix.ByteSliceToString(raw[2:])
		}
	case a.Family == unix.AF_NETLINK && len(raw) >= unix.SizeofSockaddrNetlink:
		a.PortID = binary.NativeEndian.Uint32(raw[4:])
	case a.Family == unix.AF_INET, a.Family == unix.AF_INET6, a.Family == unix.AF_UNIX, a.Family == unix.AF_NETLINK:
		return a, unix.EINVAL
	}
	return a, nil
}

func (a Address) abstract() bool { return strings.HasPrefix(a.Name, "\x00") }

// encode returns a struct sockaddr for a socket of the given family.
func (a Address) encode(family int) []byte {
	raw := binary.NativeEndian.AppendUint16(nil, uint16(family))
	switch family {
	case unix.AF_INET:
		var ip [4]byte
		if a.IP.Is4() {
			ip = a.IP.As4()
		}
		return append(append(binary.BigEndian.AppendUint16(raw, a.Port), ip[:]...), make([]byte, 8)...)
	case unix.AF_INET6:
		ip := a.IP.As16()
		return append(append(append(binary.BigEndian.AppendUint16(raw, a.Port), 0, 0, 0, 0), ip[:]...), 0, 0, 0, 0)
	case unix.AF_NETLINK:
		return append(binary.NativeEndian.AppendUint32(append(raw, 0, 0), a.PortID), 0, 0, 0, 0)
	}
	if a.Name == "" || a.abstract() {
		return append(raw, a.Name...)
	}
	return append(append(raw, a.Name...), 0)
}

// onLoopback returns the address that a connection to a would go to.
func (a Address) onLoopback() (Address, error) {
	switch {
	case a.IP.IsUnspecified():
		a.IP = loopbackLike(a.IP)
	case !a.IP.IsLoopback():
		return a, unix.ENETUNREACH
	}
	return a, nil
}

func loopbackLike(ip netip.Addr) netip.Addr {
	if ip.Is4() {
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	}
	return netip.IPv6Loopback()
}
