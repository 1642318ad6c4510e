package remotetest

import (
	"path/filepath"
	"strings"
	"testing"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/storage/remote"
)

// Setenv sets variables, each given as NAME=VALUE, for the rest of a test.
func Setenv(t testing.TB, env ...string) {
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

// Dial returns the store at url, for the rest of a test.
func Dial(t testing.TB, url string) remote.Store {
	t.Helper()
	store, err := remote.Dial(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return store
}

// Plant puts a file on the server, behind its back, and returns its path.
func (s *Server) Plant(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(s.Dir, name)
	must(t, atomicfile.Write(path, []byte(content), atomicfile.Options{}))
	return path
}

// Read returns all of a file.
func Read(t testing.TB, s remote.Store, name string) (string, error) {
	data, err := remote.ReadFile(t.Context(), s, name, 64<<20)
	return string(data), err
}

// Holds fails the test unless the file reads as want.
func Holds(t testing.TB, s remote.Store, name, want string) {
	t.Helper()
	if got, err := Read(t, s, name); err != nil || got != want {
		t.Fatalf("%s: got %.80q (%v), want %.80q", name, got, err, want)
	}
}
