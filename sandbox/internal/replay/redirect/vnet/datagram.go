package vnet

import (
	"errors"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// datagrams is what a datagram socket has beside the rest. The program's end is one
// of a pair, and we hold the far one: we write to it what the socket receives, and
// read from it what the program has sent with no address.
type datagrams struct {
	far     *os.File
	raw     syscall.RawConn
	to      destination // if it is connected
	sources []source    // of what it has yet to receive, the oldest first
}

type source struct {
	from Address
	size int
}

// MaxDatagram is the size of the largest one that a Unix socket takes by default.
const MaxDatagram = 208 << 10

func (s *Socket) makeDatagrams(flags int) error {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|flags, 0)
	if err != nil {
		return err
	}
	_ = unix.SetNonblock(pair[1], true) // cannot fail on an open descriptor
	s.fd, s.datagrams = pair[0], &datagrams{far: os.NewFile(uintptr(pair[1]), "datagrams")}
	s.raw, err = s.far.SyscallConn()
	go s.relay()
	return err
}

// relay passes on what the program sends with no address, until the socket is forgotten or shut down.
func (s *Socket) relay() {
	for {
		// The lock is taken only outside Read, since closing waits for that with the lock held.
		err := s.raw.Read(func(fd uintptr) bool {
			_, _, err := unix.Recvfrom(int(fd), nil, unix.MSG_PEEK|unix.MSG_DONTWAIT)
			return !errors.Is(err, unix.EAGAIN)
		})
		if err != nil {
			return
		}
		s.net.Lock.Lock()
		err = s.flush()
		s.net.Lock.Unlock()
		if errors.Is(err, unix.EAGAIN) {
			time.Sleep(time.Millisecond) // for the receiver to make room
		} else if err != nil {
			return
		}
	}
}

// flush passes on what waits at the far end. It gives EAGAIN if the receiver has no room for all, and another error if no more can come.
func (s *Socket) flush() error {
	outcome := error(unix.EPIPE)
	_ = s.raw.Control(func(far uintptr) { // it fails once the socket is forgotten
		for {
			size, _, err := unix.Recvfrom(int(far), nil, unix.MSG_PEEK|unix.MSG_TRUNC|unix.MSG_DONTWAIT)
			if errors.Is(err, unix.EAGAIN) {
				outcome = nil
			}
			if err != nil || size == 0 && hasHungUp(int(far)) {
				return
			}
			data := make([]byte, size)
			_, _, _ = unix.Recvfrom(int(far), data, unix.MSG_PEEK|unix.MSG_DONTWAIT) // it is there
			// Of any other failure the sender can no longer be told.
			if errors.Is(s.deliver(s.to, data), unix.EAGAIN) {
				outcome = unix.EAGAIN
				return
			}
			_, _, _ = unix.Recvfrom(int(far), nil, unix.MSG_DONTWAIT) // as above
		}
	})
	return outcome
}

func hasHungUp(fd int) bool {
	n, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}, 0)
	return n > 0
}

// Datagrams reports whether sending and receiving with an address has to be done here.
func (s *Socket) Datagrams() bool { return s != nil && s.datagrams != nil }

// IsUnix reports whether the program has asked for a Unix socket.
func (s *Socket) IsUnix() bool { return s.family == unix.AF_UNIX }

func (s *Socket) connectDatagrams(c Caller, a Address) error {
	_ = s.flush() // what finds no room goes to the new peer
	if a.Family == unix.AF_UNSPEC {
		s.peer, s.to = Address{}, destination{}
		return nil
	}
	to, err := s.address(c, a)
	if err != nil {
		return err
	}
	const domain = 53
	if to.socket == nil && to.Port == domain {
		return unix.ECONNREFUSED // natively the refusal comes with the answer, and a resolver would wait for that
	}
	s.peer, s.to = to.Address, to
	return nil
}

// address finds where a datagram for a would go, and gives s an address to send it from.
func (s *Socket) address(c Caller, a Address) (destination, error) {
	to, err := s.resolve(c, a)
	switch {
	case err != nil:
		return to, err
	case s.family == unix.AF_NETLINK:
		return to, nil
	case s.family != unix.AF_UNIX:
		return to, s.autobind(loopbackLike(to.IP))
	case to.socket == nil && to.onHost == nil:
		return to, unix.ECONNREFUSED
	case to.socket != nil && to.socket.datagrams == nil:
		return to, unix.EPROTOTYPE
	}
	return to, nil
}

// Send sends a datagram to a struct sockaddr, or to the peer if that is empty.
func (s *Socket) Send(c Caller, data, raw []byte, flags int) error {
	const maxUDP = 65507
	if s.protocol == unix.IPPROTO_UDP && len(data) > maxUDP {
		return unix.EMSGSIZE
	}
	to := s.to
	if len(raw) > 0 {
		a, err := ParseAddress(raw)
		if err == nil {
			to, err = s.address(c, a)
		}
		if err != nil {
			return err
		}
	} else if s.peer.Family == 0 && s.family != unix.AF_NETLINK {
		return unix.EDESTADDRREQ
	}
	var err error
	sent := func() bool {
		err = s.flush()
		if err == nil {
			err = s.deliver(to, data)
		}
		return !errors.Is(err, unix.EAGAIN)
	}
	if !sent() && s.blocks() && flags&unix.MSG_DONTWAIT == 0 {
		if gone := c.Await(sent); gone != nil {
			return gone
		}
	}
	return err
}

func (s *Socket) deliver(to destination, data []byte) error {
	switch {
	case s.family == unix.AF_NETLINK:
		return s.answerNetlink(data)
	case s.family != unix.AF_UNIX:
		if to.Family != 0 {
			to, _ = s.resolve(nil, to.Address) // the receiver may have come later
		}
		from := s.local
		if from.IP.IsUnspecified() {
			from.IP = loopbackLike(to.IP)
		}
		if to.socket != nil {
			_ = to.socket.enqueue(from, data) // UDP drops what finds no room
		}
		return nil
	case to.socket != nil:
		return to.socket.enqueue(s.local, data)
	case to.onHost == nil:
		return unix.ENOTCONN
	}
	fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	return to.onHost(func(name string) error {
		return unix.Sendto(fd, data, unix.MSG_DONTWAIT, &unix.SockaddrUnix{Name: name})
	})
}

func (s *Socket) enqueue(from Address, data []byte) error {
	s.dropReceived()
	err := error(unix.ECONNREFUSED)
	_ = s.raw.Control(func(far uintptr) { err = unix.Send(int(far), data, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL) }) // it fails once the socket is forgotten
	if err == nil {
		s.sources = append(s.sources, source{from, len(data)})
	}
	return err
}

// dropReceived forgets the sources of what the program has taken without asking for them.
func (s *Socket) dropReceived() {
	waiting, _ := unix.IoctlGetInt(s.fd, unix.SIOCINQ) // then nothing waits
	for _, src := range s.sources {
		waiting -= src.size
	}
	for ; waiting < 0; s.sources = s.sources[1:] {
		waiting += s.sources[0].size
	}
}

// Receive fills buf with the next datagram. It returns its whole size, and the struct sockaddr of its sender.
func (s *Socket) Receive(c Caller, buf []byte, flags int) (size int, from []byte, err error) {
	if flags&unix.MSG_ERRQUEUE != 0 {
		return 0, nil, unix.EAGAIN
	}
	timeout, err := unix.GetsockoptTimeval(s.fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO)
	if err != nil {
		return 0, nil, err
	}
	began := time.Now()
	received := func() bool {
		s.dropReceived()
		size, _, err = unix.Recvfrom(s.fd, buf, flags&unix.MSG_PEEK|unix.MSG_TRUNC|unix.MSG_DONTWAIT)
		return !errors.Is(err, unix.EAGAIN) || timeout.Nano() > 0 && time.Since(began) > time.Duration(timeout.Nano())
	}
	if !received() && s.blocks() && flags&unix.MSG_DONTWAIT == 0 {
		if gone := c.Await(received); gone != nil {
			return 0, nil, gone
		}
	}
	if err != nil || len(s.sources) == 0 {
		return size, nil, err
	}
	sender := s.sources[0].from
	if flags&unix.MSG_PEEK == 0 {
		s.sources = s.sources[1:]
	}
	if sender.Family == 0 {
		return size, nil, nil
	}
	return size, sender.encode(s.family), nil
}
