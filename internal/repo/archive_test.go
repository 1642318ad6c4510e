package repo

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"example.org/reprise/internal/host/testenv"
	"example.org/reprise/internal/storage/layout"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, dir string) *Archive {
	t.Helper()
	a, err := Open(dir)
	must(t, err)
	return a
}

func random(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// add commits a package whose one file, "f", holds data.
func add(t testing.TB, a *Archive, name string, data []byte) (Version, error) {
	w, err := a.NewWriter()
	if err != nil {
		return Version{}, err
	}
	defer w.Close()
	c, err := w.Put(t.Context(), bytes.NewReader(data))
	if err != nil {
		return Version{}, err
	}
	tree, err := w.PutTree(&Node{Entry: Entry{Type: TypeDir}, Children: []*Node{{Entry: Entry{Name: "f", Type: TypeFile, Mode: 0o644, Content: c}}}})
	if err != nil {
		return Version{}, err
	}
	return w.Commit(Name{Collection: "data", Name: name}, &Package{Inputs: tree})
}

func mustAdd(t testing.TB, a *Archive, name string, data []byte) Version {
	t.Helper()
	v, err := add(t, a, name, data)
	must(t, err)
	return v
}

func read(t testing.TB, a *Archive, name string) ([]byte, error) {
	hold := a.Hold()
	defer hold.Close()
	_, p, err := hold.Open(t.Context(), name)
	if err != nil {
		return nil, err
	}
	e, _, err := a.Resolve(t.Context(), &p.Inputs.Root, "/f", true)
	if err != nil {
		return nil, err
	}
	return a.ReadAll(t.Context(), &e.Content, 1<<30)
}

func wantContent(t testing.TB, a *Archive, name string, want []byte) {
	t.Helper()
	if got, err := read(t, a, name); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("%s: got %d bytes (%v), want %d", name, len(got), err, len(want))
	}
}

func TestContentOfEverySizeComesBack(t *testing.T) {
	a := open(t, t.TempDir())
	for _, size := range []int{0, 1, maxChunkSize - 1, maxChunkSize, maxChunkSize + 1, 9<<20 + 7} {
		for _, data := range [][]byte{random(1, size), make([]byte, size)} {
			mustAdd(t, a, "x", data)
			wantContent(t, a, "x", data)
		}
	}
}

func TestAnInsertionStoresOnlyNearbyChunks(t *testing.T) {
	testenv.Slow(t)
	a, data := open(t, t.TempDir()), random(2, 24<<20)
	mustAdd(t, a, "x", data)
	before, err := a.Reindex(t.Context())
	must(t, err)
	mustAdd(t, a, "x", bytes.Join([][]byte{data[:3<<20], data[3<<20:]}, []byte("inserted")))
	after, err := a.Reindex(t.Context())
	if grown := after.Bytes - before.Bytes; err != nil || grown > 5<<20 {
		t.Errorf("the archive grew by %d bytes (%v)", grown, err)
	}
}

func TestRacingWritersGetNumbersOfTheirOwn(t *testing.T) {
	dir := t.TempDir()
	var wg sync.WaitGroup
	versions, errs := make([]Version, 8), make([]error, 8)
	for i := range versions {
		a := open(t, dir)
		wg.Go(func() { versions[i], errs[i] = add(t, a, "x", []byte{byte(i)}) })
	}
	wg.Wait()
	must(t, errors.Join(errs...))
	for i, v := range versions {
		wantContent(t, open(t, dir), v.Name.String(), []byte{byte(i)})
	}
}

func TestGCTakesOnlyWhatNobodyUses(t *testing.T) {
	a, ctx := open(t, t.TempDir()), t.Context()
	collect := func(want int64) {
		t.Helper()
		if freed, err := a.GC(ctx, false); err != nil || freed.Files != want {
			t.Fatalf("gc took %d objects (%v), want %d", freed.Files, err, want)
		}
	}
	mustAdd(t, a, "kept", []byte("kept"))
	v := mustAdd(t, a, "x", []byte("shared with a writer"))
	hold := a.Hold()
	_, err := hold.Load(ctx, v)
	must(t, err)
	_, err = a.Remove(v)
	must(t, err)
	collect(0)

	w, err := a.NewWriter()
	must(t, err)
	_, err = w.Put(ctx, strings.NewReader("shared with a writer"))
	must(t, err)
	hold.Close()
	collect(2) // the package and its directory
	w.Close()
	collect(1)
	wantContent(t, a, "kept", []byte("kept"))
}

func TestGCStopsAtDamageThatHidesWhatIsUsed(t *testing.T) {
	for _, spoil := range []func(*Archive, Version) error{
		func(a *Archive, v Version) error { return os.Remove(filepath.Join(a.Dir(), layout.ObjectPath(v.ID))) },
		func(a *Archive, v Version) error {
			return os.Truncate(filepath.Join(a.Dir(), v.Name.file(false).Path()), 20)
		},
	} {
		a := open(t, t.TempDir())
		must(t, spoil(a, mustAdd(t, a, "x", []byte("x"))))
		if freed, err := a.GC(t.Context(), false); err == nil || freed.Files > 0 {
			t.Errorf("gc took %d objects (%v)", freed.Files, err)
		}
	}
}

func TestADamagedNewestVersionIsNotPassedOver(t *testing.T) {
	a := open(t, t.TempDir())
	first, second := mustAdd(t, a, "x", []byte("1")), mustAdd(t, a, "x", []byte("2"))
	path, data := second.Name.file(false), second.Encode()
	must(t, os.WriteFile(filepath.Join(a.Dir(), path.Path()), bytes.Replace(data, []byte(second.ID.String()), []byte(first.ID.String()), 1), 0o644))
	if _, err := a.Find("x"); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
}

func TestTheFormatFileIsReadAsEditorsSaveIt(t *testing.T) {
	for text, want := range map[string]string{"\ufeffreprise archive format 1\r\n": "", "reprise archive format 2": "newer", "": "does not name a format"} {
		dir := t.TempDir()
		must(t, os.WriteFile(filepath.Join(dir, layout.FormatFile), []byte(text), 0o644))
		if _, err := Open(dir); (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}
