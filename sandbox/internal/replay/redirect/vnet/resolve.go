package vnet

import (
	"golang.org/x/sys/unix"

	"example.org/reprise/sandbox/internal/replay/redirect/vfs"
)

// destination is where an address leads: to a socket of the run, or to one of the host's.
type destination struct {
	Address
	socket *Socket
	// onHost, if not nil, calls its argument with the name of the host's socket.
	onHost func(use func(name string) error) error
}

// resolve finds what s would reach at a. If nothing is there, the destination is empty.
func (s *Socket) resolve(c Caller, a Address) (to destination, err error) {
	switch {
	case a.Family != s.family:
		return to, unix.EAFNOSUPPORT
	case s.family == unix.AF_UNIX:
		return s.resolveName(c, a)
	case s.family == unix.AF_NETLINK:
		return destination{Address: a}, nil
	}
	to.Address, err = a.onLoopback()
	for _, other := range s.net.ports[a.Port] {
		if other.kind == s.kind && (other.datagrams != nil || other.listensAt != "") && other.covers(other.local.IP, to.IP) {
			to.socket = other // the latest, since an earlier one may have been closed
		}
	}
	return to, err
}

func (s *Socket) resolveName(c Caller, a Address) (destination, error) {
	n, to := s.net, destination{Address: a}
	if a.Name == "" {
		return to, unix.EINVAL
	}
	if a.abstract() {
		to.socket = n.names[name{abstract: a.Name}]
		if to.socket == nil && n.Host {
			to.onHost = func(use func(string) error) error { return use(a.Name) }
		}
		return to, nil
	}
	file, err := n.FS.Get(c, vfs.Query{From: c.Cwd(), Path: a.Name, Follow: true})
	if err != nil {
		return to, err
	}
	if file.Kind() != unix.S_IFSOCK {
		return to, unix.ECONNREFUSED
	}
	to.socket = n.names[name{file: file}]
	onHost, _ := vfs.OnHost(file, func(string) error { return nil })
	if onHost && (to.socket == nil || to.socket.boundOnHost) {
		to.onHost = func(use func(string) error) error {
			_, err := vfs.OnHost(file, use)
			return err
		}
	}
	return to, file.Permits(unix.W_OK)
}
