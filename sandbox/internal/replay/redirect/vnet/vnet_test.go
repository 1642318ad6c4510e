package vnet

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// program is this process, playing a program's part.
type program struct {
	*testing.T
	*Network
	open map[int]bool
}

func (program) Thread() int             { return os.Getpid() }
func (program) Process() int            { return os.Getpid() }
func (program) Cwd() vfs.Node           { return nil }
func (program) Umask() uint32           { return 0 }
func (program) Aside(func()) error      { return unix.EINTR }
func (program) Queue(func() bool) error { return unix.EINTR }
func (program) Await(func() bool) error { return unix.EINTR }

func newProgram(t *testing.T) *program {
	p, lock := &program{T: t, open: map[int]bool{}}, &sync.Mutex{}
	dir, err := os.Open(t.TempDir())
	p.gives(err, nil)
	p.Network = New(Config{FS: &vfs.FS{}, Dir: int(dir.Fd()), Lock: lock, Open: func() map[uint64]bool {
		inodes := map[uint64]bool{}
		for fd := range p.open {
			ino, _ := p.inodeOf(os.Getpid(), fd)
			inodes[ino] = true
		}
		return inodes
	}})
	lock.Lock()
	t.Cleanup(func() {
		for fd := range p.open {
			unix.Close(fd)
		}
		p.Close()
		p.FS.Close()
		dir.Close()
		lock.Unlock()
	})
	return p
}

func (p *program) gives(got, want error) {
	p.Helper()
	if !errors.Is(got, want) {
		p.Fatalf("got %v, want %v", got, want)
	}
}

func (p *program) socket(family, kind int) (int, *Socket) {
	p.Helper()
	fd, err := p.Make(family, kind, 0)
	p.gives(err, nil)
	p.open[fd] = true
	s, err := p.Find(os.Getpid(), fd)
	p.gives(err, nil)
	return fd, s
}

func (p *program) close(fd int) {
	unix.Close(fd)
	delete(p.open, fd)
}

func raw(address string) []byte {
	a := netip.MustParseAddrPort(address)
	if a.Addr().Is4() {
		return Address{IP: a.Addr(), Port: a.Port()}.encode(unix.AF_INET)
	}
	return Address{IP: a.Addr(), Port: a.Port()}.encode(unix.AF_INET6)
}

func TestTheHostsPortsAreNeitherReachedNorTaken(t *testing.T) {
	p := newProgram(t)
	host, err := net.Listen("tcp", "127.0.0.1:0")
	p.gives(err, nil)
	defer host.Close() //nolint:errcheck // it never wrote
	_, s := p.socket(unix.AF_INET, unix.SOCK_STREAM)
	p.gives(s.Connect(p, raw(host.Addr().String())), unix.ECONNREFUSED)
	p.gives(s.Connect(p, raw("192.0.2.1:80")), unix.ENETUNREACH)
	p.gives(s.Bind(p, raw("192.0.2.1:80")), unix.EADDRNOTAVAIL)
	p.gives(s.Bind(p, raw(host.Addr().String())), nil)
}

func TestAListenerOnAllAddressesTakesBothFamilies(t *testing.T) {
	p := newProgram(t)
	listening, listener := p.socket(unix.AF_INET6, unix.SOCK_STREAM)
	p.gives(errors.Join(listener.Bind(p, raw("[::]:80")), listener.Listen(p)), nil)
	_, client := p.socket(unix.AF_INET, unix.SOCK_STREAM)
	p.gives(errors.Join(client.Bind(p, raw("0.0.0.0:99")), client.Connect(p, raw("127.0.0.1:80"))), nil)
	accepted, _, err := unix.Accept(listening)
	p.gives(err, nil)
	p.open[accepted] = true
	if peer := listener.Accepted(os.Getpid(), accepted); !bytes.Equal(peer, raw("[::ffff:127.0.0.1]:99")) {
		t.Errorf("the peer is %v", peer)
	}
}

func TestAPortIsFreeOnceItsSocketIsClosed(t *testing.T) {
	for _, kind := range []int{unix.SOCK_STREAM, unix.SOCK_DGRAM} {
		p := newProgram(t)
		fd, first := p.socket(unix.AF_INET, kind)
		_, second := p.socket(unix.AF_INET, kind)
		p.gives(first.Bind(p, raw("0.0.0.0:80")), nil)
		p.gives(second.Bind(p, raw("127.0.0.1:80")), unix.EADDRINUSE)
		p.close(fd)
		p.gives(second.Bind(p, raw("127.0.0.1:80")), nil)
	}
}

func TestOurCopiesOfClosedSocketsDoNotPileUp(t *testing.T) {
	p := newProgram(t)
	for range 3000 {
		fd, _ := p.socket(unix.AF_INET, unix.SOCK_STREAM)
		p.close(fd)
	}
	if len(p.sockets) > 1000 {
		t.Errorf("%d are kept", len(p.sockets))
	}
}

func TestEachDatagramKnowsItsSenderThoughSomeAreReadWithout(t *testing.T) {
	p := newProgram(t)
	fd, receiver := p.socket(unix.AF_INET, unix.SOCK_DGRAM)
	p.gives(receiver.Bind(p, raw("127.0.0.1:80")), nil)
	for _, from := range []string{"127.0.0.1:1", "127.0.0.1:2"} {
		_, sender := p.socket(unix.AF_INET, unix.SOCK_DGRAM)
		p.gives(errors.Join(sender.Bind(p, raw(from)), sender.Send(p, []byte(from), raw("127.0.0.1:80"), 0)), nil)
	}
	buf := make([]byte, 99)
	_, err := unix.Read(fd, buf)
	p.gives(err, nil)
	n, from, err := receiver.Receive(p, buf, 0)
	if err != nil || !bytes.Equal(from, raw(string(buf[:n]))) {
		t.Errorf("%q came from %v: %v", buf[:n], from, err)
	}
}

func TestSocketsThatNeedPrivilegeAreRefusedEvenOnTheHostsNetwork(t *testing.T) {
	p := newProgram(t)
	p.Host = true
	for _, c := range [][3]int{{unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_ICMP}, {unix.AF_PACKET, unix.SOCK_RAW}, {unix.AF_VSOCK, unix.SOCK_STREAM},
		{unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_AUDIT}} {
		if _, err := p.Make(c[0], c[1], c[2]); err == nil {
			t.Errorf("socket%v is made", c)
		}
	}
	_, s := p.socket(unix.AF_INET, unix.SOCK_STREAM)
	p.gives(s.Bind(p, raw("127.0.0.1:80")), unix.EACCES)
}

func TestNetlinkTellsOnlyOfLoopback(t *testing.T) {
	p := newProgram(t)
	_, s := p.socket(unix.AF_NETLINK, unix.SOCK_RAW)
	p.gives(s.Send(p, append(encode(unix.NlMsghdr{Len: 17, Type: unix.RTM_GETADDR, Flags: unix.NLM_F_DUMP}), unix.AF_INET), nil, 0), nil)
	buf := make([]byte, 4096)
	n, _, err := s.Receive(p, buf, 0)
	p.gives(err, nil)
	messages, err := syscall.ParseNetlinkMessage(buf[:n])
	p.gives(err, nil)
	attributes, err := syscall.ParseNetlinkRouteAttr(&messages[0])
	p.gives(err, nil)
	if len(messages) != 2 || messages[1].Header.Type != unix.NLMSG_DONE || !bytes.Equal(attributes[0].Value, []byte{127, 0, 0, 1}) {
		t.Errorf("got %v", messages)
	}
}

func FuzzParseAddress(f *testing.F) {
	f.Add(raw("127.0.0.1:80"))
	f.Add(raw("[::1]:80"))
	f.Add(Address{Name: "\x00abstract"}.encode(unix.AF_UNIX))
	f.Fuzz(func(t *testing.T, data []byte) {
		a, err := ParseAddress(data)
		if err != nil || len(a.Name) > 107 {
			return
		}
		if again, err := ParseAddress(a.encode(a.Family)); err != nil || again != a {
			t.Errorf("%+v comes back as %+v, %v", a, again, err)
		}
	})
}
