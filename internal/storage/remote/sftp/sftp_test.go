package sftp_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"os/user"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// login is an sshd whose file f holds "data", and a client's home.
type login struct {
	*testing.T
	*remotetest.SSHServer
}

func start(t *testing.T, sftpOptions string) login {
	server := remotetest.SSHD(t, sftpOptions)
	remotetest.Setenv(t, server.Env...)
	server.Plant(t, "f", "data")
	return login{t, server}
}

func (l login) must(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l login) write(name, text string) {
	l.must(os.WriteFile(l.Keys+"/"+name, []byte(strings.ReplaceAll(text, "PORT", l.Port)), 0o600))
}

func (l login) hostKey(name string) string {
	key, err := os.ReadFile(l.Keys + "/" + name + ".pub")
	l.must(err)
	return string(key)
}

func (l login) keygen(args ...string) {
	cmd := exec.Command("ssh-keygen", append([]string{"-q"}, args...)...)
	cmd.Dir = l.Keys
	l.must(cmd.Run())
}

func TestTheUsersSSHSettingsHold(t *testing.T) {
	// The host key is on file for the address alone, so the login fails unless the settings are read.
	const direct = "HostName 127.0.0.1\n"
	for name, prepare := range map[string]func(login){
		"Include": func(l login) {
			l.write("config", "Include more\n")
			l.write("more", "Host localhost\n"+direct)
		},
		"Match": func(l login) { l.write("config", "Match originalhost localhost exec true\n"+direct) },
		"ProxyJump": func(l login) {
			l.write("config", "Host localhost\nProxyJump 127.0.0.2:PORT\nHost *\n"+direct)
		},
		"a certificate": func(l login) {
			me, err := user.Current()
			l.must(err)
			l.keygen("-t", "ed25519", "-N", "", "-f", "signed")
			l.keygen("-s", "ca", "-I", "test", "-n", me.Username, "signed.pub")
			l.must(os.Remove(l.Keys + "/id_ed25519"))
			l.write("config", direct+"IdentityFile ~/.ssh/signed\n")
		},
		"a host known without its port": func(l login) {
			l.write("config", direct)
			l.write("known_hosts", "127.0.0.1 "+l.hostKey("host"))
		},
		"settings for logins": func(l login) { l.write("config", direct+"RequestTTY force\nRemoteCommand tmux\n") },
	} {
		t.Run(name, func(t *testing.T) {
			l := start(t, "")
			prepare(l)
			remotetest.Holds(t, remotetest.Dial(t, "sftp://localhost:"+l.Port+l.Dir), "f", "data")
		})
	}
}

func TestARefusedLoginIsNoOutage(t *testing.T) {
	for _, client := range []string{"OpenSSH", "built in"} {
		for name, spoil := range map[string]func(login){
			"an unknown host": func(l login) { l.write("known_hosts", "") },
			"a changed host":  func(l login) { l.write("known_hosts", "[127.0.0.1]:PORT "+l.hostKey("ca")) },
			"no key":          func(l login) { l.must(os.Remove(l.Keys + "/id_ed25519")) },
		} {
			t.Run(client+"/"+name, func(t *testing.T) {
				l := start(t, "")
				spoil(l)
				if client == "built in" {
					t.Setenv("PATH", t.TempDir())
				}
				if _, err := remotetest.Read(t, remotetest.Dial(t, l.URL), "f"); !errors.Is(err, fs.ErrPermission) {
					t.Error(err)
				}
			})
		}
	}
}

// relay passes connections on to the server, and breaks the first after some bytes from it.
func (l login) relay(after int64) (port string, connections *atomic.Int64) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	l.must(err)
	l.Cleanup(func() { l.must(listener.Close()) })
	connections = new(atomic.Int64)
	go func() {
		for limit := after; ; limit = 1 << 40 {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			connections.Add(1)
			go pipe(client, "127.0.0.1:"+l.Port, limit)
		}
	}()
	_, port, _ = net.SplitHostPort(listener.Addr().String())
	l.write("known_hosts", "[127.0.0.1]:"+port+" "+l.hostKey("host"))
	return port, connections
}

func pipe(client net.Conn, address string, limit int64) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer server.Close()
	go func() { _, _ = io.Copy(server, client) }()
	_, _ = io.CopyN(client, server, limit)
}

func TestAListingOutlivesItsConnection(t *testing.T) {
	const files = 600
	l := start(t, "")
	for i := range files {
		l.Plant(t, fmt.Sprintf("many/%d/%d", i%20, i), "")
	}
	port, connections := l.relay(40_000)
	reports := 0
	l.must(remotetest.Dial(t, "sftp://127.0.0.1:"+port+l.Dir).List(t.Context(), "many", func(remote.Info) error {
		reports++
		return nil
	}))
	if reports != files || connections.Load() != 2 {
		t.Errorf("%d files over %d connections", reports, connections.Load())
	}
}

func TestWithoutPosixRenameAFileIsNeverMissing(t *testing.T) {
	l := start(t, "-P posix-rename")
	writer, reader := remotetest.Dial(t, l.URL), remotetest.Dial(t, l.URL)
	var done atomic.Bool
	var reading sync.WaitGroup
	reading.Go(func() {
		for !done.Load() {
			if got, err := remotetest.Read(t, reader, "f"); got != "data" {
				t.Errorf("got %q, %v", got, err)
				return
			}
		}
	})
	for range 50 {
		if err := writer.Put(t.Context(), "f", []byte("data")); err != nil {
			t.Error(err)
		}
	}
	done.Store(true)
	reading.Wait()
}

func TestWithoutPosixRenameACrashLosesNoFile(t *testing.T) {
	l := start(t, "-P posix-rename")
	store := remotetest.Dial(t, l.URL)
	aside := fmt.Sprintf(".reprise-tmp-old-%.12x", sha256.Sum256([]byte("g")))
	l.Plant(t, aside, "old")
	remotetest.Holds(t, store, "g", "old")
	if err := store.Create(t.Context(), "g", nil); !errors.Is(err, fs.ErrExist) {
		t.Errorf("create: %v", err)
	}
	l.Plant(t, aside, "older")
	l.must(store.Remove(t.Context(), "g"))
	if got, err := remotetest.Read(t, store, "g"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after its removal: %q, %v", got, err)
	}
}

func TestNoThreadThatATracerCouldGetHasSSHForAChild(t *testing.T) {
	l := start(t, "")
	remotetest.Holds(t, remotetest.Dial(t, l.URL), "f", "data")
	// More locked goroutines than there are threads take every free one.
	var looked sync.WaitGroup
	done := make(chan struct{})
	defer close(done)
	for range 64 {
		looked.Add(1)
		go func() {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			children, _ := os.ReadFile("/proc/thread-self/children")
			for pid := range strings.FieldsSeq(string(children)) {
				if name, _ := os.ReadFile("/proc/" + pid + "/comm"); string(name) == "ssh\n" {
					t.Error("a free thread has ssh for a child")
				}
			}
			looked.Done()
			<-done
		}()
	}
	looked.Wait()
}
