package atomicfile_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"example.org/reprise/internal/host/atomicfile"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// holdsOnly checks the content of path, and that no draft lies beside it.
func holdsOnly(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	must(t, err)
	entries, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	if string(got) != want || len(entries) != 1 {
		t.Errorf("%s holds %q among %v, want %q alone", path, got, entries, want)
	}
}

func TestAReaderNeverSeesAPart(t *testing.T) {
	const size = 1 << 20
	path := filepath.Join(t.TempDir(), "f")
	must(t, atomicfile.Write(path, make([]byte, size), atomicfile.Options{}))
	var done atomic.Bool
	var reader sync.WaitGroup
	reader.Go(func() {
		for !done.Load() {
			if got, err := os.ReadFile(path); err != nil || len(got) != size || got[0] != got[size-1] {
				t.Errorf("read %d bytes: %v", len(got), err)
				return
			}
		}
	})
	for i := range byte(30) {
		must(t, atomicfile.Write(path, bytes.Repeat([]byte{i}, size), atomicfile.Options{}))
	}
	done.Store(true)
	reader.Wait()
}

func TestAFailedWriteKeepsTheOldFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	must(t, atomicfile.Write(path, []byte("old"), atomicfile.Options{Durable: true}))
	err := atomicfile.Output(path, func(w io.Writer) error {
		_, _ = w.Write(make([]byte, 1<<20))
		return io.ErrUnexpectedEOF
	})
	if !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
	holdsOnly(t, path, "old")
}

func TestOneOfManyExclusiveWritersWins(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "f")
	winners := make(chan string, 8)
	var writers sync.WaitGroup
	for _, name := range strings.Split("abcdefgh", "") {
		writers.Go(func() {
			if err := atomicfile.Write(path, []byte(name), atomicfile.Options{Exclusive: true}); err == nil {
				winners <- name
			} else if !errors.Is(err, fs.ErrExist) {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if len(winners) != 1 {
		t.Fatalf("%d writers won", len(winners))
	}
	holdsOnly(t, path, <-winners)
}

func TestAPrivateFileGetsPrivateFolders(t *testing.T) {
	top := filepath.Join(t.TempDir(), "a")
	must(t, atomicfile.Write(top+"/b/key", nil, atomicfile.Options{Mode: atomicfile.Private}))
	for _, path := range []string{top, top + "/b", top + "/b/key"} {
		if info, err := os.Stat(path); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
}

func TestOutputWritesThroughASymlink(t *testing.T) {
	target, link := filepath.Join(t.TempDir(), "f"), filepath.Join(t.TempDir(), "link")
	must(t, os.Symlink(target, link))
	must(t, atomicfile.Output(link, func(w io.Writer) error {
		_, err := io.WriteString(w, "new")
		return err
	}))
	holdsOnly(t, target, "new")
}

func TestErrorsNameTheFileAndNotItsDraft(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(dir+"/file", nil, 0o666))
	must(t, os.MkdirAll(dir+"/folder/full", 0o777))
	for _, path := range []string{dir + "/file/below", dir + "/folder"} {
		err := atomicfile.Write(path, nil, atomicfile.Options{})
		if err == nil || !strings.Contains(err.Error(), path) || strings.Contains(err.Error(), atomicfile.DraftPrefix) {
			t.Errorf("%s: %v", path, err)
		}
	}
}
