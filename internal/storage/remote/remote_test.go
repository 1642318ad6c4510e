package remote_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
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
	for kind, start := range remotetest.Kinds {
		t.Run(kind, func(t *testing.T) {
			s := suite{T: t, server: start(t)}
			for _, variable := range s.server.Env {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv(name, value)
			}
			s.store = s.dial()
			s.reads()
			s.readsPastFourGiB()
			s.lists(kind != "http")
			s.writes()
			s.losesTheServer()
		})
	}
}

func (s suite) dial() remote.Store {
	store, err := remote.Dial(s.Context(), s.server.URL)
	s.is("dial", err, nil)
	s.Cleanup(func() { _ = store.Close() })
	return store
}

func (s suite) is(what string, err, want error) {
	s.Helper()
	if !errors.Is(err, want) {
		s.Fatalf("%s: got %v, want %v", what, err, want)
	}
}

func (s suite) plant(name string, data []byte) string {
	path := filepath.Join(s.server.Dir, name)
	s.is("plant", errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, data, 0o644)), nil)
	return path
}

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
	s.is("remove", s.store.Remove(ctx, "moved/f"), nil)
	s.is("remove again", s.store.Remove(ctx, "moved/f"), fs.ErrNotExist)
}

// A lost connection must not look like a lost file.
func (s suite) losesTheServer() {
	if s.server.Stop == nil {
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
