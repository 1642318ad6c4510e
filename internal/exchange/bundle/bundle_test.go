package bundle

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const content = "the only content"

// sample returns a bundle whose program is a few bytes.
func sample(t testing.TB) []byte {
	dir := t.TempDir()
	must(t, os.WriteFile(dir+"/f", []byte(content), 0o644))
	a, err := repo.Open(dir + "/archive")
	must(t, err)
	w, err := a.NewWriter()
	must(t, err)
	defer w.Close()
	tree, err := w.PutFolder(t.Context(), dir+"/f", nil)
	must(t, err)
	v, err := w.Commit(repo.Name{Collection: "data", Name: "x"}, &repo.Package{Inputs: tree})
	must(t, err)
	must(t, os.WriteFile(dir+"/program", []byte("code"), 0o644))
	program, err := os.Open(dir + "/program")
	must(t, err)
	defer program.Close()
	var b bytes.Buffer
	_, err = Export{Program: &Program{program, 4}, Archive: a, Version: v, Wrote: func(int64) {}}.Write(t.Context(), &b)
	must(t, err)
	return b.Bytes()
}

func verify(t testing.TB, data []byte, maxSize int64) (*Bundle, error) {
	b, err := Open("b", bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	return b, b.Verify(t.Context(), maxSize, func(int64) {})
}

func TestABundleIsCheckedWhole(t *testing.T) {
	data := sample(t)
	_, err := verify(t, data, 0)
	must(t, err)
	if _, err := verify(t, bytes.Replace(data, []byte(content), []byte(strings.ToUpper(content)), 1), 0); err == nil || !strings.Contains(err.Error(), "rootfs/f") {
		t.Errorf("damage: %v", err)
	}
	if _, err := verify(t, data, 100); !errors.Is(err, parcel.ErrTooLarge) {
		t.Errorf("a limit: %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	data := sample(f)
	f.Add(data)
	f.Add(data[100:])
	f.Add(data[len(data)-trailerSize:])
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := verify(t, data, 1<<20)
		if err != nil {
			return
		}
		var got bytes.Buffer
		must(t, b.Visit(t.Context(), b.Version.ID, &repo.Visitor{Stored: func(c *repo.Content, _ string) error { return b.Copy(t.Context(), &got, c) }}))
		if got.String() != content {
			t.Errorf("it passes with %q", &got)
		}
	})
}
