package backend

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/net/dns/dnsmessage"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/testenv"
)

func TestTheRetryPolicy(t *testing.T) {
	lost := Unreachable(errors.New("lost"))
	for name, c := range map[string]struct {
		err         func(began time.Time) error
		hurried     bool
		calls       [2]int // at least and at most
		least, most time.Duration
	}{
		"an answer":        {err: func(time.Time) error { return fs.ErrNotExist }, calls: [2]int{1, 1}},
		"a time-out":       {err: func(time.Time) error { return Unreachable(os.ErrDeadlineExceeded) }, calls: [2]int{1, 1}},
		"a lost line":      {err: func(time.Time) error { return lost }, calls: [2]int{4, 4}, least: 650 * time.Millisecond, most: 1300 * time.Millisecond},
		"a wait":           {err: func(time.Time) error { return &BusyError{Wait: time.Minute} }, calls: [2]int{4, 4}, least: 3 * time.Minute, most: 4 * time.Minute},
		"too long a wait":  {err: func(time.Time) error { return &BusyError{Wait: time.Hour} }, calls: [2]int{1, 1}},
		"a wait, in haste": {err: func(time.Time) error { return &BusyError{Wait: time.Minute} }, hurried: true, calls: [2]int{1, 1}},
		"busy for good": {err: func(began time.Time) error { return &BusyError{GiveUp: began.Add(time.Minute)} },
			calls: [2]int{15, 30}, least: time.Minute, most: time.Minute + longestPause},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, began, calls := t.Context(), time.Now(), 0
			if c.hurried {
				ctx = Hurried(ctx)
			}
			// Nested, as a read of a whole file is round its Open.
			err := Try(ctx, func() error {
				return Try(ctx, func() error {
					calls++
					return c.err(began)
				})
			})
			if took := time.Since(began); err == nil || calls < c.calls[0] || calls > c.calls[1] || took < c.least || took > c.most {
				t.Errorf("%s: %d calls in %v: %v", name, calls, took, err)
			}
		})
	}
}

func TestAWaitEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if err := Try(ctx, func() error { return &BusyError{Wait: time.Minute} }); !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
	})
}

// slowNames is a resolver that takes a while to say that every name is 127.0.0.1.
func slowNames(delay time.Duration) *net.Resolver {
	return &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go func() {
			defer server.Close()
			var m dnsmessage.Message
			query := make([]byte, 1024)
			if n, err := server.Read(query); err != nil || m.Unpack(query[2:n]) != nil {
				return
			}
			time.Sleep(delay)
			m.Response, m.RecursionAvailable = true, true
			if q := m.Questions[0]; q.Type == dnsmessage.TypeA {
				m.Answers = []dnsmessage.Resource{{Header: dnsmessage.ResourceHeader{Name: q.Name, Class: q.Class}, Body: &dnsmessage.AResource{A: [4]byte{127, 0, 0, 1}}}}
			}
			answer, _ := m.Pack()
			_, _ = server.Write(append([]byte{0, byte(len(answer))}, answer...))
		}()
		return client, nil
	}}
}

func TestLookingUpTheNameDoesNotUseUpTheTimeToConnect(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close() //nolint:errcheck // it never served
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	conn, err := dial(t.Context(), slowNames(200*time.Millisecond), 50*time.Millisecond, "tcp", "mirror.test.:"+port)
	if err != nil {
		t.Fatal(err)
	}
	conn.Close()
}

func TestAnAddressThatDoesNotAnswerIsGivenUp(t *testing.T) {
	testenv.Slow(t)
	// A listener whose queue is full drops further attempts, as a firewall does.
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err := errors.Join(err, unix.Bind(fd, &unix.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}), unix.Listen(fd, 0)); err != nil {
		t.Fatal(err)
	}
	defer unix.Close(fd)
	bound, _ := unix.Getsockname(fd)
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	defer cancel()
	for err == nil {
		var conn net.Conn
		conn, err = dial(ctx, nil, 500*time.Millisecond, "tcp", fmt.Sprint("127.0.0.1:", bound.(*unix.SockaddrInet4).Port))
		if err == nil {
			defer conn.Close()
		}
	}
	if !errors.Is(err, unix.ETIMEDOUT) || !errors.Is(Unreachable(err), errTimeout) {
		t.Error(err)
	}
}

func FuzzJoinKeepsTheNameAndTheServer(f *testing.F) {
	for _, seed := range []string{"a b+c%41", "x?y#z", "d/\xff", "@evil.example/"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if name == "" || strings.HasPrefix(name, "/") {
			return
		}
		u, err := url.Parse(Join("https://example.org/d?key=1", name))
		if err != nil || u.Host != "example.org" || u.Path != "/d/"+name || u.RawQuery != "key=1" {
			t.Errorf("%q gives %v, %v", name, u, err)
		}
	})
}
