// Package remotetest starts real servers on loopback, each serving a folder.
package remotetest

import (
	"bytes"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.org/reprise/internal/host/testenv"
)

// Server serves the files in Dir under URL.
type Server struct {
	URL, Dir string
	Env      []string // VAR=VALUE that a client needs
	Writable bool
	Stop     func()
}

// Kinds starts each kind of server, by its name.
var Kinds = map[string]func(testing.TB) *Server{"local": Local, "http": HTTP, "sftp": SFTP, "s3": S3, "xrootd": XRootD}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// openDir returns a temporary folder that a server may read after dropping root.
func openDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "reprise-server")
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	must(t, os.Chmod(dir, 0o755))
	return dir
}

// Local is a plain folder.
func Local(t testing.TB) *Server {
	dir := openDir(t)
	return &Server{URL: dir, Dir: dir, Writable: true}
}

// HTTP is net/http's file server.
func HTTP(t testing.TB) *Server {
	s, _ := CountingHTTP(t)
	return s
}

// CountingHTTP is HTTP that counts the bytes of its bodies.
func CountingHTTP(t testing.TB) (*Server, *atomic.Int64) {
	dir, sent := openDir(t), new(atomic.Int64)
	s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.FileServer(http.Dir(dir)).ServeHTTP(countingWriter{w, sent}, r)
	}))
	t.Cleanup(s.Close)
	return &Server{URL: s.URL, Dir: dir, Stop: s.Close}, sent
}

type countingWriter struct {
	http.ResponseWriter
	sent *atomic.Int64
}

func (w countingWriter) Write(p []byte) (int, error) {
	w.sent.Add(int64(len(p)))
	return w.ResponseWriter.Write(p)
}

func freePort(t testing.TB) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer l.Close() //nolint:errcheck // it never served
	return strconv.Itoa(l.Addr().(*net.TCPAddr).Port)
}

// start runs a server until it accepts on address, and returns what stops it.
func start(t testing.TB, cmd *exec.Cmd, address string) func() {
	t.Helper()
	var log bytes.Buffer
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &log, &log, time.Second
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = &syscall.SysProcAttr{}
	}
	cmd.SysProcAttr.Setpgid = true
	must(t, cmd.Start())
	stop := sync.OnceFunc(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it may have ended
		_ = cmd.Wait()
	})
	t.Cleanup(stop)
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(20 * time.Millisecond) {
		if conn, err := net.Dial("tcp", address); err == nil {
			must(t, conn.Close())
			return stop
		}
	}
	stop()
	t.Fatalf("%s did not start:\n%s", cmd, &log)
	return nil
}

// XRootD is the xrootd server. It has no setting for its address, so it runs
// under a shim that narrows every bind to loopback.
func XRootD(t testing.TB) *Server {
	const shim = `#define _GNU_SOURCE
		#include <netinet/in.h>
		#include <sys/syscall.h>
		#include <unistd.h>
		int bind(int fd, __CONST_SOCKADDR_ARG any, socklen_t size) {
			struct sockaddr_in v4;
			if (any.__sockaddr__->sa_family == AF_INET6) _exit(99);
			if (any.__sockaddr__->sa_family != AF_INET) return syscall(SYS_bind, fd, any.__sockaddr__, size);
			v4 = *any.__sockaddr_in__;
			v4.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
			return syscall(SYS_bind, fd, &v4, sizeof v4);
		}`
	dir, admin, port := openDir(t), openDir(t), freePort(t)
	must(t, os.Chmod(admin, 0o777))
	compile := exec.Command(testenv.Program(t, "gcc"), "-xc", "-shared", "-fPIC", "-o", admin+"/loopback.so", "-")
	compile.Stdin = strings.NewReader(shim)
	must(t, compile.Run())
	cmd := exec.Command(testenv.Program(t, "xrootd"), "-I", "v4", "-p", port, "-a", admin, "-s", admin+"/pid", dir)
	cmd.Dir, cmd.Env = admin, []string{"LD_PRELOAD=" + admin + "/loopback.so"}
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}} // it refuses root
	}
	return &Server{URL: "root://127.0.0.1:" + port + "/" + dir, Dir: dir, Stop: start(t, cmd, "127.0.0.1:"+port)}
}
