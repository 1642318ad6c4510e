//go:build bench

package bench

import (
	"net"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"example.org/reprise/integration/internal/rig"
)

const roundTrip = 30 * time.Millisecond

// distantListener makes each new connection cost a round trip, as TCP's handshake does.
type distantListener struct{ net.Listener }

func (l distantListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return &distantConn{Conn: conn, ready: time.Now().Add(roundTrip)}, err
}

type distantConn struct {
	net.Conn
	ready time.Time
}

func (c *distantConn) Read(p []byte) (int, error) {
	time.Sleep(time.Until(c.ready))
	return c.Conn.Read(p)
}

// The server has no limit on its bandwidth.
func TestBenchDistantServer(t *testing.T) {
	w := rig.AsSelf(t)
	files := http.FileServer(http.Dir(w.Archive))
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(out http.ResponseWriter, in *http.Request) {
		time.Sleep(roundTrip)
		files.ServeHTTP(out, in)
	}))
	server.Listener = distantListener{server.Listener}
	server.Start()
	defer server.Close()

	python := workloads[0]
	python.setup(w)
	contenders := []*contender{
		{name: "native", command: python.command},
		{name: "first run from the server", prepare: "reprise record -n job -- " + python.command, before: "rm -rf ~/.cache/reprise",
			command: "reprise run job --discard -a " + server.URL, target: 2.5},
	}
	race(w, 7, contenders)
	report("a server 30 ms away", contenders)
}
