package capture

import (
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"example.org/reprise/internal/repo"
)

const maxPeers = 1000

type sockets struct {
	mu        sync.Mutex // a proxy asks from its own goroutines
	contacted []repo.Peer
	bound     map[string]bool // by boundKey
}

// Socket implements trace.Observer.
func (c *Capture) Socket(network, address string, bound bool) {
	s := &c.sockets
	s.mu.Lock()
	defer s.mu.Unlock()
	peer := repo.Peer{Network: network, Address: repo.String(address)}
	if !bound {
		if len(s.contacted) < maxPeers && !slices.Contains(s.contacted, peer) {
			s.contacted = append(s.contacted, peer)
		}
		return
	}
	if s.bound == nil {
		s.bound = map[string]bool{}
	}
	s.bound[boundKey(address)] = true
}

// Listens reports whether the run itself has bound host:port. Any goroutine may call it.
func (c *Capture) Listens(address string) bool {
	ap, err := netip.ParseAddrPort(strings.Replace(address, "localhost:", "127.0.0.1:", 1))
	c.sockets.mu.Lock()
	defer c.sockets.mu.Unlock()
	return err == nil && c.sockets.bound[boundKey(ap.String())] && isLocal(ap.Addr())
}

func boundKey(address string) string {
	if ap, err := netip.ParseAddrPort(address); err == nil {
		return netip.AddrPortFrom(netip.IPv4Unspecified(), ap.Port()).String()
	}
	return address
}

// peers leaves out the addresses at which the run only reached itself.
func (s *sockets) peers() []repo.Peer {
	return slices.DeleteFunc(s.contacted, func(p repo.Peer) bool {
		ap, err := netip.ParseAddrPort(string(p.Address))
		// The resolver connects to port 0 to learn routes, and sends nothing.
		return err == nil && ap.Port() == 0 || s.bound[boundKey(string(p.Address))] && (err != nil || isLocal(ap.Addr()))
	})
}

func isLocal(ip netip.Addr) bool {
	if ip.IsLoopback() || ip.IsUnspecified() {
		return true
	}
	addresses, _ := net.InterfaceAddrs() // without them it counts as a peer
	return slices.ContainsFunc(addresses, func(a net.Addr) bool {
		prefix, err := netip.ParsePrefix(a.String())
		return err == nil && prefix.Addr() == ip
	})
}
