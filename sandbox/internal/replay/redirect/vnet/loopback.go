package vnet

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// Programs ask which interfaces there are through netlink or ioctl. The answer is always this one.
const (
	loopbackName  = "lo"
	loopbackIndex = 1
	loopbackFlags = unix.IFF_UP | unix.IFF_LOOPBACK | unix.IFF_RUNNING
	loopbackMTU   = 65536
)

var native = binary.NativeEndian

func (s *Socket) bindNetlink() {
	if s.local.Family == 0 {
		s.net.lastName++
		s.local = Address{Family: unix.AF_NETLINK, PortID: uint32(s.net.lastName)}
	}
}

// answerNetlink queues the kernel's answer to a request for links or addresses.
func (s *Socket) answerNetlink(request []byte) error {
	var header unix.NlMsghdr
	if _, err := binary.Decode(request, native, &header); err != nil {
		return unix.EINVAL
	}
	s.bindNetlink()
	message := func(kind uint16, body ...[]byte) []byte {
		joined := slices.Concat(body...)
		h := unix.NlMsghdr{Len: uint32(unix.SizeofNlMsghdr + len(joined)), Type: kind, Flags: unix.NLM_F_MULTI, Seq: header.Seq, Pid: s.local.PortID}
		return append(encode(h), joined...)
	}
	family := byte(unix.AF_UNSPEC)
	if len(request) > unix.SizeofNlMsghdr {
		family = request[unix.SizeofNlMsghdr]
	}
	var answer []byte
	switch header.Type {
	case unix.RTM_GETLINK:
		answer = message(unix.RTM_NEWLINK, encode(unix.IfInfomsg{Type: unix.ARPHRD_LOOPBACK, Index: loopbackIndex, Flags: loopbackFlags | unix.IFF_LOWER_UP}),
			attribute(unix.IFLA_IFNAME, []byte(loopbackName+"\x00")), attribute(unix.IFLA_MTU, native.AppendUint32(nil, loopbackMTU)),
			attribute(unix.IFLA_ADDRESS, make([]byte, 6)), attribute(unix.IFLA_BROADCAST, make([]byte, 6)))
	case unix.RTM_GETADDR:
		for _, a := range []struct {
			family byte
			prefix netip.Prefix
		}{{unix.AF_INET, netip.MustParsePrefix("127.0.0.1/8")}, {unix.AF_INET6, netip.MustParsePrefix("::1/128")}} {
			if family == unix.AF_UNSPEC || family == a.family {
				ip := a.prefix.Addr().AsSlice()
				answer = append(answer, message(unix.RTM_NEWADDR,
					encode(unix.IfAddrmsg{Family: a.family, Prefixlen: uint8(a.prefix.Bits()), Flags: unix.IFA_F_PERMANENT, Scope: unix.RT_SCOPE_HOST, Index: loopbackIndex}),
					attribute(unix.IFA_ADDRESS, ip), attribute(unix.IFA_LOCAL, ip), attribute(unix.IFA_LABEL, []byte(loopbackName+"\x00")))...)
			}
		}
	}
	kernel := Address{Family: unix.AF_NETLINK}
	if header.Flags&unix.NLM_F_DUMP != unix.NLM_F_DUMP {
		return s.enqueue(kernel, message(unix.NLMSG_ERROR, encode(unix.NlMsgerr{Error: -int32(unix.EOPNOTSUPP), Msg: header})))
	}
	return s.enqueue(kernel, append(answer, message(unix.NLMSG_DONE, make([]byte, 4))...))
}

func encode[T unix.NlMsghdr | unix.NlMsgerr | unix.IfInfomsg | unix.IfAddrmsg | unix.RtAttr](v T) []byte {
	raw, _ := binary.Append(nil, native, v) // each has a fixed size
	return raw
}

func attribute(kind uint16, value []byte) []byte {
	padding := make([]byte, -len(value)&3)
	return slices.Concat(encode(unix.RtAttr{Len: uint16(unix.SizeofRtAttr + len(value)), Type: kind}), value, padding)
}

// DescribeInterface answers an ioctl that fills in a struct ifreq.
func DescribeInterface(request uint32, ifreq []byte) error {
	name, value := ifreq[:unix.IFNAMSIZ], ifreq[unix.IFNAMSIZ:]
	address := func(ip string) { copy(value, Address{IP: netip.MustParseAddr(ip)}.encode(unix.AF_INET)) }
	if request == unix.SIOCGIFCONF || request == unix.SIOCGIFNAME && native.Uint32(value) == loopbackIndex {
		copy(name, loopbackName+"\x00")
	}
	if unix.ByteSliceToString(name) != loopbackName {
		return unix.ENODEV
	}
	switch request {
	case unix.SIOCGIFNAME, unix.SIOCGIFINDEX:
		native.PutUint32(value, loopbackIndex)
	case unix.SIOCGIFFLAGS:
		native.PutUint16(value, loopbackFlags)
	case unix.SIOCGIFMTU:
		native.PutUint32(value, loopbackMTU)
	case unix.SIOCGIFCONF, unix.SIOCGIFADDR, unix.SIOCGIFDSTADDR:
		address("127.0.0.1")
	case unix.SIOCGIFNETMASK:
		address("255.0.0.0")
	case unix.SIOCGIFBRDADDR:
		address("0.0.0.0")
	case unix.SIOCGIFHWADDR:
		copy(value, append(native.AppendUint16(nil, unix.ARPHRD_LOOPBACK), make([]byte, 14)...))
	default:
		return unix.EOPNOTSUPP
	}
	return nil
}
