// Package vnet is the network that a program sees under the redirect engine.
//
// With no network namespace, a real loopback socket would share its ports with
// the host. So each is a Unix socket underneath, whose addresses exist only here.
// Runs can then use the same ports at once, and nothing of the host can be
// reached or can reach them. Data flows through the kernel at native speed.
//
// We make every socket and keep a copy until it is connected or listening, since
// the program is never let to pass an address to the kernel. It also never gets
// a real Unix datagram socket, which could send to any path.
//
// Like package vfs it relies on the caller's lock. Errors are bare errnos.
package vnet

import (
	"strconv"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// Config describes a network.
type Config struct {
	FS   *vfs.FS
	Dir  int  // a private folder, for the real names of listening sockets
	Host bool // the program may use the host's network
	Lock sync.Locker
	// Open returns the inode numbers of the sockets that programs have open.
	Open func() map[uint64]bool
}

// Network is the sockets of one run.
type Network struct {
	Config
	sockets map[uint64]*Socket // by inode number
	ports   map[uint16][]*Socket
	names   map[name]*Socket

	lastPort  uint16
	lastName  int
	sweepSize int
}

// name is what a Unix socket is bound to: a file, or an abstract name.
type name struct {
	file     vfs.Node
	abstract string
}

// Socket is one that a program has, or that we listen on for it.
type Socket struct {
	net                    *Network
	fd                     int // our copy, or -1
	family, kind, protocol int
	real                   bool // it is of the host's network, and its addresses are the kernel's
	ours                   bool
	missed                 bool // by the last sweep

	local, peer Address
	bound       name
	boundOnHost bool
	inProgress  bool // it is connected, and has not been told so
	accepted    bool
	peerPID     int
	options     map[[2]int][]byte

	listensAt  string       // the real name
	creatorPID int          // of a listening socket
	arriving   []connection // that it has not yet accepted
	*datagrams
}

// New returns an empty network, which the caller closes.
func New(cfg Config) *Network {
	return &Network{Config: cfg, sockets: map[uint64]*Socket{}, ports: map[uint16][]*Socket{}, names: map[name]*Socket{}}
}

// Close releases our copies.
func (n *Network) Close() {
	for ino := range n.sockets {
		n.forget(ino)
	}
}

const socketFlags = unix.SOCK_NONBLOCK | unix.SOCK_CLOEXEC

// Make is socket(2). It returns a descriptor for the program.
func (n *Network) Make(family, kind, protocol int) (int, error) {
	if len(n.sockets) > n.sweepSize {
		n.sweep(false)
	}
	s := &Socket{net: n, family: family, kind: kind &^ socketFlags, protocol: protocol}
	if err := s.check(); err != nil {
		return -1, err
	}
	s.real = n.Host && family != unix.AF_UNIX
	flags := kind&unix.SOCK_NONBLOCK | unix.SOCK_CLOEXEC
	var err error
	switch {
	case s.real:
		s.fd, err = unix.Socket(family, s.kind|flags, protocol)
	case s.kind == unix.SOCK_DGRAM || s.kind == unix.SOCK_RAW:
		err = s.makeDatagrams(flags)
	default:
		s.fd, err = unix.Socket(unix.AF_UNIX, s.kind|flags, 0)
	}
	if err != nil {
		return -1, err
	}
	if s.protocol == unix.IPPROTO_TCP && !s.real {
		const tcpBuffer = 4 << 20
		_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_SNDBUF, tcpBuffer/2) // the kernel doubles it, as far as it allows
	}
	var st unix.Stat_t
	_ = unix.Fstat(s.fd, &st) // it has just been made
	n.sockets[st.Ino] = s
	return unix.FcntlInt(uintptr(s.fd), unix.F_DUPFD_CLOEXEC, 0)
}

// check allows only the kinds that need no privilege, since we may have some.
func (s *Socket) check() error {
	switch s.family {
	case unix.AF_UNIX:
		if s.kind != unix.SOCK_STREAM && s.kind != unix.SOCK_DGRAM && s.kind != unix.SOCK_SEQPACKET {
			return unix.ESOCKTNOSUPPORT
		}
	case unix.AF_INET, unix.AF_INET6:
		usual, known := map[int]int{unix.SOCK_STREAM: unix.IPPROTO_TCP, unix.SOCK_DGRAM: unix.IPPROTO_UDP}[s.kind]
		switch {
		case s.kind == unix.SOCK_RAW:
			return unix.EPERM
		case !known:
			return unix.ESOCKTNOSUPPORT
		case s.protocol != 0 && s.protocol != usual:
			return unix.EPROTONOSUPPORT
		}
		s.protocol = usual
	case unix.AF_NETLINK:
		if s.protocol != unix.NETLINK_ROUTE || s.kind != unix.SOCK_RAW && s.kind != unix.SOCK_DGRAM {
			return unix.EPROTONOSUPPORT
		}
	default:
		return unix.EAFNOSUPPORT
	}
	return nil
}

// Pair is socketpair(2). A datagram pair is made of sequenced packets, which cannot be sent elsewhere.
func Pair(family, kind int) ([2]int, error) {
	if family != unix.AF_UNIX {
		return [2]int{}, unix.EOPNOTSUPP
	}
	plain := kind &^ socketFlags
	if plain != unix.SOCK_STREAM {
		plain = unix.SOCK_SEQPACKET
	}
	return unix.Socketpair(family, plain|kind&unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
}

// Find returns the socket that a thread has open. It is nil for one that we did
// not make, which is half of a pair or an accepted one of the host's network.
func (n *Network) Find(thread, fd int) (*Socket, error) {
	ino, err := n.inodeOf(thread, fd)
	return n.sockets[ino], err
}

func (n *Network) inodeOf(thread, fd int) (uint64, error) {
	var st unix.Stat_t
	if err := n.FS.StatDescriptor(thread, fd, &st); err != nil {
		return 0, err
	}
	if st.Mode&unix.S_IFMT != unix.S_IFSOCK {
		return 0, unix.ENOTSOCK
	}
	return st.Ino, nil
}

// sweep forgets the sockets that no program has open any more; we are not told of
// a close. One that is on its way to another process is in nobody's table, so it
// takes two sweeps, unless its address is wanted.
func (n *Network) sweep(forAddresses bool) {
	open := n.Open()
	for ino, s := range n.sockets {
		missed := !open[ino] && !s.ours
		if missed && (s.missed || forAddresses && s.local.Family != 0) {
			n.forget(ino)
		}
		s.missed = missed
	}
	n.sweepSize = len(n.sockets) + len(open) + 128
}

func (n *Network) forget(ino uint64) {
	s := n.sockets[ino]
	delete(n.sockets, ino)
	s.unbind()
	s.letGo()
	if s.datagrams != nil {
		s.far.Close()
	}
	if s.listensAt != "" {
		_ = unix.Unlink(s.listensAt) // what is left goes with its folder
	}
}

// letGo closes our copy, so that the socket ends when the program closes it.
func (s *Socket) letGo() {
	if s.fd >= 0 {
		unix.Close(s.fd)
		s.fd = -1
	}
}

// newRealName is short, whatever the length of the folder's path.
func (n *Network) newRealName() string {
	n.lastName++
	return hostfs.FDPath(n.Dir) + "/" + strconv.Itoa(n.lastName)
}

func (s *Socket) blocks() bool {
	flags, _ := unix.FcntlInt(uintptr(s.fd), unix.F_GETFL, 0) // cannot fail on an open descriptor
	return flags&unix.O_NONBLOCK == 0
}
