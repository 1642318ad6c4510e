package vnet

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// Caller is the thread whose call is being answered.
type Caller interface {
	vfs.Caller
	Cwd() vfs.Node
}

// Bind takes a struct sockaddr.
func (s *Socket) Bind(c Caller, raw []byte) error {
	a, err := ParseAddress(raw)
	switch {
	case err != nil:
		return err
	case s.fd < 0 || s.local.Family != 0:
		return unix.EINVAL
	case a.Family != s.family:
		return unix.EAFNOSUPPORT
	case s.real:
		return s.bindReal(a, raw)
	case s.family == unix.AF_UNIX:
		return s.bindName(c, a)
	case s.family == unix.AF_NETLINK:
		s.bindNetlink()
		return nil
	case !a.IP.IsLoopback() && !a.IP.IsUnspecified():
		return unix.EADDRNOTAVAIL
	}
	return s.bindPort(a)
}

// withAddress makes bind or connect with the program's own bytes.
func withAddress(call uintptr, fd int, raw []byte) error {
	if _, _, errno := unix.Syscall(call, uintptr(fd), uintptr(unsafe.Pointer(&raw[0])), uintptr(len(raw))); errno != 0 {
		return errno
	}
	return nil
}

func (s *Socket) bindReal(a Address, raw []byte) error {
	const firstUnprivileged = 1024
	if a.Port != 0 && a.Port < firstUnprivileged {
		return unix.EACCES // we may be root, and the program is not
	}
	err := withAddress(unix.SYS_BIND, s.fd, raw)
	if errors.Is(err, unix.EADDRINUSE) {
		s.net.sweep(true) // perhaps only by our copy of a closed one
		err = withAddress(unix.SYS_BIND, s.fd, raw)
	}
	if err == nil {
		s.local = a
	}
	return err
}

func (s *Socket) bindPort(a Address) error {
	n := s.net
	if a.Port == 0 {
		a.Port = n.freePort()
	}
	inUse := func() bool {
		return slices.ContainsFunc(n.ports[a.Port], func(other *Socket) bool { return s.conflicts(a.IP, other) })
	}
	if a.Port != 0 && inUse() {
		n.sweep(true)
	}
	if a.Port == 0 || inUse() {
		return unix.EADDRINUSE
	}
	s.local = a
	n.ports[a.Port] = append(n.ports[a.Port], s)
	return nil
}

// freePort returns 0 if there is none.
func (n *Network) freePort() uint16 {
	const first, count = 32768, 28232 // as Linux has them
	for range count {
		n.lastPort = (n.lastPort + 1) % count
		if port := first + n.lastPort; len(n.ports[port]) == 0 {
			return port
		}
	}
	return 0
}

func (s *Socket) conflicts(ip netip.Addr, other *Socket) bool {
	switch {
	case s.kind != other.kind, s.isSet(unix.SOL_SOCKET, unix.SO_REUSEPORT) && other.isSet(unix.SOL_SOCKET, unix.SO_REUSEPORT):
		return false
	case other.listensAt == "" && s.reusesAddress() && (other.fd < 0 || other.reusesAddress()):
		return false
	}
	return other.covers(other.local.IP, ip) || s.covers(ip, other.local.IP)
}

func (s *Socket) reusesAddress() bool {
	set, _ := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_REUSEADDR) // then it is not set
	return set != 0
}

// covers reports whether s, if it is bound to own, gets what is sent to ip.
func (s *Socket) covers(own, ip netip.Addr) bool {
	if !own.IsUnspecified() {
		return own == ip
	}
	return own.Is4() == ip.Is4() || own.Is6() && !s.isSet(unix.IPPROTO_IPV6, unix.IPV6_V6ONLY)
}

// autobind gives a socket that has no address the one from which it reaches ip.
func (s *Socket) autobind(ip netip.Addr) error {
	if s.local.Family != 0 {
		return nil
	}
	return s.bindPort(Address{Family: s.family, IP: ip})
}

func (s *Socket) bindName(c Caller, a Address) (err error) {
	n := s.net
	if a.Name == "" {
		n.lastName++
		a.Name = fmt.Sprintf("\x00%05x", n.lastName)
	}
	bound := name{abstract: a.Name}
	if !a.abstract() {
		bound, err = s.makeFile(c, a.Name)
	} else if n.names[bound] != nil {
		n.sweep(true)
	}
	if err != nil {
		return err
	}
	if a.abstract() && n.names[bound] != nil {
		return unix.EADDRINUSE
	}
	s.local, s.bound, n.names[bound] = a, bound, s
	return nil
}

func (s *Socket) makeFile(c Caller, path string) (name, error) {
	fs, q := s.net.FS, vfs.Query{From: c.Cwd(), Path: path, ForName: true}
	found, err := fs.Find(c, q)
	switch {
	case err != nil:
		return name{}, err
	case found.Node != nil:
		return name{}, unix.EADDRINUSE
	}
	onHost := false
	if s.datagrams == nil && vfs.MayChange(found.Dir, found.Name) == nil {
		// In a folder that the user has granted, the host's programs may connect too.
		onHost, err = vfs.OnHost(found.Dir, func(dir string) error {
			return unix.Bind(s.fd, &unix.SockaddrUnix{Name: dir + "/" + found.Name})
		})
		s.boundOnHost = onHost && err == nil
	}
	if !onHost {
		err = fs.Make(c, q, unix.S_IFSOCK|0o777, "")
	}
	if err != nil {
		return name{}, err
	}
	file, err := fs.Get(c, q)
	return name{file: file}, err
}

func (s *Socket) unbind() {
	n := s.net
	if n.names[s.bound] == s {
		delete(n.names, s.bound)
	}
	n.ports[s.local.Port] = slices.DeleteFunc(n.ports[s.local.Port], func(other *Socket) bool { return other == s })
	if len(n.ports[s.local.Port]) == 0 {
		delete(n.ports, s.local.Port)
	}
}
