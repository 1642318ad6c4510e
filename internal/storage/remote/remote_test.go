package remote_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/storage/remote/remotetest"
)

// suite is one store under test.
type suite struct {
	*testing.T
	server *remotetest.Server
	store  remote.Store
}

func TestEveryStoreKeepsTheContract(t *testing.T) {
	kinds := maps.Clone(remotetest.Kinds)
	kinds["http by nginx"] = func(t testing.TB) *remotetest.Server { return remotetest.Nginx(t, "") }
	kinds["sftp without posix-rename"] = func(t testing.TB) *remotetest.Server { return remotetest.SSHD(t, "-P posix-rename,hardlink").Server }
	kinds["sftp without ssh"] = func(t testing.TB) *remotetest.Server {
		server := remotetest.SFTP(t)
		server.Env = append(server.Env, "PATH="+t.TempDir())
		return server
	}
	kinds["s3 without If-None-Match"] = func(t testing.TB) *remotetest.Server {
		server, proxy := remotetest.ProxiedS3(t, "us-east-1")
		proxy.Inject(remotetest.NoConditionalWrites)
		return server
	}
	for kind, start := range kinds {
		t.Run(kind, func(t *testing.T) {
			s := suite{T: t, server: start(t)}
			remotetest.Setenv(t, s.server.Env...)
			s.store = s.dial()
			s.reads()
			s.readsPastFourGiB()
			s.lists(!strings.HasPrefix(kind, "http"))
			s.writes()
			s.losesTheServer()
		})
	}
}

func (s suite) dial() remote.Store { return remotetest.Dial(s, s.server.URL) }

func (s suite) is(what string, err, want error) {
	s.Helper()
	if !errors.Is(err, want) {
		s.Fatalf("%s: got %v, want %v", what, err, want)
	}
}

func (s suite) plant(name string, data []byte) string { return s.server.Plant(s, name, string(data)) }

func (s suite) read(name string, offset, length int64) ([]byte, error) {
	r, err := s.store.Open(s.Context(), name, offset, length)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}

func (s suite) holds(name string, offset, length int64, want []byte) {
	s.Helper()
	if got, err := s.read(name, offset, length); err != nil || !bytes.Equal(got, want) {
		s.Fatalf("%s from %d for %d: got %d bytes (%v), want %d", name, offset, length, len(got), err, len(want))
	}
}

func (s suite) reads() {
	const name = "dir/a b+c%41.dat"
	data := make([]byte, 3<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	s.plant(name, data)
	s.plant("empty", nil)
	s.holds(name, 0, -1, data)
	s.holds(name, 1<<20+1, 70000, data[1<<20+1:][:70000])
	s.holds(name, 3<<20-5, -1, data[3<<20-5:])
	s.holds(name, 3<<20, 0, nil)
	s.holds("empty", 0, -1, nil)
	if info, err := s.store.Stat(s.Context(), name); err != nil || info.Size != 3<<20 {
		s.Fatalf("stat: %+v, %v", info, err)
	}
	_, err := s.read(name, 3<<20-5, 10)
	s.is("a range over the end", err, remote.ErrShort)
	_, err = s.read(name, 4<<20, 10)
	s.is("a range past the end", err, remote.ErrShort)
	_, err = s.read("missing", 0, 1)
	s.is("a missing file", err, fs.ErrNotExist)
	_, err = s.read("../climb", 0, 1)
	s.is("a name that climbs", err, fs.ErrInvalid)
}

func (s suite) readsPastFourGiB() {
	f, err := os.OpenFile(s.plant("large", nil), os.O_WRONLY, 0)
	s.is("open", err, nil)
	_, err = f.WriteAt([]byte("far"), 5<<30)
	s.is("write", errors.Join(err, f.Close(), os.Truncate(f.Name(), 10<<30)), nil)
	s.holds("large", 5<<30, 3, []byte("far"))
}

func (s suite) lists(supported bool) {
	s.plant("tree/x", []byte("1"))
	s.plant("tree/sub/y z", []byte("22"))
	s.plant("treetop", nil)
	var got []string
	err := s.store.List(s.Context(), "tree", func(info remote.Info) error {
		got = append(got, info.Name+strings.Repeat("!", int(info.Size)))
		return nil
	})
	if !supported {
		s.is("list", err, errors.ErrUnsupported)
		return
	}
	slices.Sort(got)
	if err != nil || !slices.Equal(got, []string{"tree/sub/y z!!", "tree/x!"}) {
		s.Fatalf("list: %q, %v", got, err)
	}
}

func (s suite) writes() {
	ctx := s.Context()
	if !s.server.Writable {
		s.is("put", s.store.Put(ctx, "new", nil), remote.ErrReadOnly)
		return
	}
	s.is("put", s.store.Put(ctx, "new/deep/f", []byte("one")), nil)
	s.is("put again", s.store.Put(ctx, "new/deep/f", []byte("two")), nil)
	s.is("create over it", s.store.Create(ctx, "new/deep/f", []byte("three")), fs.ErrExist)
	s.is("create", s.store.Create(ctx, "new/g", []byte("four")), nil)
	s.is("rename", s.store.Rename(ctx, "new/deep/f", "moved/f"), nil)
	s.holds("moved/f", 0, -1, []byte("two"))
	s.holds("new/g", 0, -1, []byte("four"))
	s.is("rename over a file", s.store.Rename(ctx, "new/g", "moved/f"), nil)
	s.holds("moved/f", 0, -1, []byte("four"))
	s.is("remove", s.store.Remove(ctx, "moved/f"), nil)
	s.is("remove again", s.store.Remove(ctx, "moved/f"), fs.ErrNotExist)
}

// A lost connection must not look like a lost file.
func (s suite) losesTheServer() {
	if s.server.Stop == nil || testing.Short() {
		return
	}
	s.server.Stop()
	_, err := s.dial().Stat(s.Context(), "empty")
	s.is("a stopped server", err, remote.ErrUnreachable)
}

func TestURLsWithPasswordsAreRefusedUnshown(t *testing.T) {
	for _, url := range []string{"https://me:hunter2@example.org/f", "sftp://me:hunter2@example.org/f", "https://me:hunter2@exa mple/f"} {
		if err := remote.Check(url); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
}
