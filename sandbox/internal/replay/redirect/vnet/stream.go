package vnet

import (
	"errors"
	"net"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

// connection is one that a listening socket has yet to accept.
type connection struct {
	from, to Address
	pid      int
}

// Listen prepares a socket for listen(2). The kernel is then to make that call.
func (s *Socket) Listen(c Caller) error {
	switch {
	case s.datagrams != nil:
		return unix.EOPNOTSUPP
	case s.fd < 0:
		return nil // the kernel knows what it is by now
	case s.real && s.kind != unix.SOCK_STREAM:
		return unix.EOPNOTSUPP
	case s.real, s.boundOnHost:
	case s.family == unix.AF_UNIX && s.local.Family == 0:
		return unix.EINVAL
	default:
		if err := s.listenAtRealName(); err != nil {
			return err
		}
	}
	s.creatorPID = c.Process()
	// Listening now leaves no moment in which the socket is neither ours nor the kernel's.
	err := unix.Listen(s.fd, unix.SOMAXCONN)
	if err == nil {
		s.letGo()
	}
	return err
}

func (s *Socket) listenAtRealName() error {
	anywhere := netip.IPv4Unspecified()
	if s.family == unix.AF_INET6 {
		anywhere = netip.IPv6Unspecified()
	}
	if err := s.autobind(anywhere); err != nil {
		return err
	}
	s.listensAt = s.net.newRealName()
	return unix.Bind(s.fd, &unix.SockaddrUnix{Name: s.listensAt})
}

// Serve listens on a port of the program's loopback, for this process to answer on.
func (n *Network) Serve(port int) (net.Listener, error) {
	fd, err := n.Make(unix.AF_INET, unix.SOCK_STREAM, 0)
	if err != nil {
		return nil, err
	}
	f := os.NewFile(uintptr(fd), "listener")
	defer f.Close()
	s, err := n.Find(os.Getpid(), fd)
	if err != nil {
		return nil, err
	}
	s.ours = true
	err = s.bindPort(Address{Family: unix.AF_INET, IP: loopbackLike(netip.IPv4Unspecified()), Port: uint16(port)})
	if err == nil {
		err = s.listenAtRealName()
	}
	if err == nil {
		err = unix.Listen(fd, unix.SOMAXCONN)
	}
	if err != nil {
		return nil, err
	}
	return net.FileListener(f)
}

// Connect takes a struct sockaddr.
func (s *Socket) Connect(c Caller, raw []byte) error {
	a, err := ParseAddress(raw)
	switch {
	case err != nil:
		return err
	case s.fd < 0 && s.inProgress:
		s.inProgress = false
		return nil
	case s.fd < 0:
		return unix.EISCONN
	case s.real:
		return s.connectReal(c, raw)
	case s.datagrams != nil:
		return s.connectDatagrams(c, a)
	}
	to, err := s.resolve(c, a)
	switch {
	case err != nil:
		return err
	case to.onHost == nil && (to.socket == nil || to.socket.listensAt == ""):
		return unix.ECONNREFUSED
	case to.onHost == nil:
		to.onHost = func(use func(string) error) error { return use(to.socket.listensAt) }
	}
	if err := s.connectTo(c, to); err != nil {
		return err
	}
	if s.family != unix.AF_UNIX {
		_ = s.autobind(loopbackLike(to.IP)) // with no port left, it has none
		if s.local.IP.IsUnspecified() {
			s.local.IP = loopbackLike(to.IP)
		}
	}
	s.peer = to.Address
	if listener := to.socket; listener != nil && !listener.ours {
		if s.family == unix.AF_UNIX {
			s.peer = listener.local
		}
		s.peerPID = listener.creatorPID
		listener.arriving = append(listener.arriving, connection{from: s.local, to: s.peer, pid: c.Process()})
	}
	s.inProgress = s.family != unix.AF_UNIX && !s.blocks()
	s.letGo()
	if s.inProgress {
		return unix.EINPROGRESS // as TCP says, however quick it is
	}
	return nil
}

// connectTo waits for room in the listener's queue, as connect would.
func (s *Socket) connectTo(c Caller, to destination) error {
	var err error
	connected := func() bool {
		err = to.onHost(func(name string) error {
			return s.withoutBlocking(func() error { return unix.Connect(s.fd, &unix.SockaddrUnix{Name: name}) })
		})
		return !errors.Is(err, unix.EAGAIN)
	}
	// TCP has no EAGAIN here, so a socket that stands for it waits in any case.
	if !connected() && (s.blocks() || s.family != unix.AF_UNIX) {
		if gone := c.Await(connected); gone != nil {
			return gone
		}
	}
	return err
}

// withoutBlocking keeps us from waiting in the kernel, where the program's signals could not end the wait.
func (s *Socket) withoutBlocking(call func() error) error {
	if s.blocks() {
		_ = unix.SetNonblock(s.fd, true)    // cannot fail on an open descriptor
		defer unix.SetNonblock(s.fd, false) //nolint:errcheck // as above
	}
	return call()
}

func (s *Socket) connectReal(c Caller, raw []byte) error {
	var err error
	settled := func() bool {
		err = s.withoutBlocking(func() error { return withAddress(unix.SYS_CONNECT, s.fd, raw) })
		return !errors.Is(err, unix.EINPROGRESS) && !errors.Is(err, unix.EALREADY)
	}
	underWay := !settled()
	if underWay && s.blocks() {
		if gone := c.Await(settled); gone != nil {
			return gone
		}
		underWay = false
	}
	if s.kind == unix.SOCK_STREAM && (err == nil || underWay) {
		s.letGo()
	}
	return err
}

// Listens reports whether accepting on s needs a call of Accepted.
func (s *Socket) Listens() bool { return s != nil && (s.listensAt != "" || s.boundOnHost) }

// Accepted notes that a thread has accepted the descriptor fd on s, and returns the peer's struct sockaddr.
func (s *Socket) Accepted(thread, fd int) []byte {
	next := connection{to: s.local}
	if len(s.arriving) > 0 {
		next, s.arriving = s.arriving[0], s.arriving[1:]
	}
	if ino, err := s.net.inodeOf(thread, fd); err == nil {
		s.net.sockets[ino] = &Socket{net: s.net, fd: -1, family: s.family, kind: s.kind, protocol: s.protocol,
			local: next.to, peer: next.from, peerPID: next.pid, accepted: true}
	}
	return next.from.encode(s.family)
}

// Virtual reports whether the addresses and options of s are kept here, and not by the kernel.
func (s *Socket) Virtual() bool { return s != nil && !s.real }

// LocalAddress returns a struct sockaddr.
func (s *Socket) LocalAddress() []byte { return s.local.encode(s.family) }

// PeerAddress returns a struct sockaddr.
func (s *Socket) PeerAddress() ([]byte, error) {
	if s.peer.Family == 0 && !s.accepted {
		return nil, unix.ENOTCONN
	}
	return s.peer.encode(s.family), nil
}
