package repo

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"example.org/reprise/internal/storage/layout"
)

// A change to this text changes the hash of every directory.
func TestTheCanonicalFormIsFixed(t *testing.T) {
	h := layout.Sum(nil)
	e := Entry{Name: "a\"<é\n", Type: TypeFile, Mode: 0o4755, MTime: Time{-2, 250_000_000}, Content: Content{Size: 7, SHA256: h, Chunks: h, URLs: Strings{"\xff"}},
		UID: 1, GID: 2, Links: 3, Access: "r-x", LinkGroup: "ab", Target: "t", Device: 4, Xattrs: []Xattr{{"user.k", ""}},
		Sparse: &Sparse{8, [][2]int64{{0, 4096}}}, Withheld: true, Tree: h, Partial: true, Dots: [2]int64{3, 0}}
	want := strings.ReplaceAll(`{"name":"a\"<é\u000a","type":"file","mode":"4755","mtime":"-1.750000000","size":7,"sha256":"H","chunks":"H",`+
		`"urls":[{"base64":"/w=="}],"uid":1,"gid":2,"nlink":3,"access":"r-x","link":"ab","target":"t","device":4,"xattrs":[{"name":"user.k"}],`+
		`"sparse":{"blocks":8,"holes":[[0,4096]]},"withheld":true,"tree":"H","partial":true,"dots":[3,0]}`, "H", h.String())
	if got := string(appendEntry(nil, &e)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	var back Entry
	if err := json.Unmarshal([]byte(want), &back); err != nil || !reflect.DeepEqual(back, e) {
		t.Errorf("read back %+v (%v)", back, err)
	}
}

func TestAnyNameAndTimeSurvive(t *testing.T) {
	must(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) string { return string(b) }))
		e := Entry{Name: String(text.Draw(t, "name")), Type: TypeSymlink, Target: String(text.Draw(t, "target")),
			Mode: Mode(rapid.IntRange(0, 0o7777).Draw(t, "mode")), MTime: Time{rapid.Int64().Draw(t, "sec"), rapid.Uint32Max(1e9-1).Draw(t, "nsec")}}
		var back Entry
		if err := json.Unmarshal(appendEntry(nil, &e), &back); err != nil || !reflect.DeepEqual(back, e) {
			t.Fatalf("read back %+v (%v)", back, err)
		}
	})
}

func TestALargeDirectoryKeepsItsOrderAcrossPages(t *testing.T) {
	a := open(t, t.TempDir())
	w, err := a.NewWriter()
	must(t, err)
	defer w.Close()
	entries := make([]Entry, 30_000)
	for i := range entries {
		entries[i] = Entry{Name: String(fmt.Sprint(i * 7919 % len(entries))), Type: TypeFIFO}
	}
	root := Entry{Type: TypeDir}
	root.Tree, err = w.PutDir(entries)
	must(t, err)
	_, err = w.Commit(Name{Collection: "c", Name: "n"}, &Package{Inputs: Tree{Root: root}})
	must(t, err)
	if page, err := a.readDirPage(t.Context(), root.Tree); err != nil || page.Next.IsZero() {
		t.Fatalf("one page holds it all (%v)", err)
	}
	if got, err := a.ReadDir(t.Context(), &root); err != nil || !reflect.DeepEqual(got, entries) {
		t.Errorf("read %d entries (%v)", len(got), err)
	}
}

// plant stores a directory object as a stranger might have written it.
func plant(t *testing.T, a *Archive, entries string) *Entry {
	w, err := a.NewWriter()
	must(t, err)
	defer w.Close()
	root := &Entry{Type: TypeDir}
	root.Tree, err = w.putObject([]byte(`{"entries":[` + entries + `]}`))
	must(t, err)
	_, err = w.batch.Sync()
	must(t, err)
	return root
}

func TestExtractRefusesTreesThatClimbOut(t *testing.T) {
	a, top := open(t, t.TempDir()), t.TempDir()
	inner := plant(t, a, `{"name":"planted","type":"fifo"}`).Tree.String()
	for i, entries := range []string{
		`{"name":"..","type":"dir","tree":"` + inner + `"}`,
		`{"name":"../planted","type":"fifo"}`,
		`{"name":"x","type":"symlink","target":".."},{"name":"x","type":"dir","tree":"` + inner + `"}`,
		`{"name":"x","type":"symlink","target":"..","tree":"` + inner + `"}`,
	} {
		_, err := a.Extract(t.Context(), plant(t, a, entries), filepath.Join(top, fmt.Sprint(i)), ExtractOptions{})
		if _, escaped := os.Lstat(filepath.Join(top, "planted")); err == nil || escaped == nil {
			t.Errorf("%s: %v", entries, err)
		}
	}
}

func TestATreeWithoutEndIsRefusedQuickly(t *testing.T) {
	a := open(t, t.TempDir())
	dir := plant(t, a, `{"name":"f","type":"fifo"}`)
	for range 40 {
		dir = plant(t, a, fmt.Sprintf(`{"name":"a","type":"dir","tree":"%s"},{"name":"b","type":"dir","tree":"%[1]s"}`, dir.Tree))
	}
	visited := 0
	err := a.Walk(t.Context(), dir, func(string, *Entry) error {
		visited++
		return nil
	})
	if !errors.Is(err, errTooLarge) || visited > measureAfter {
		t.Errorf("visited %d entries (%v)", visited, err)
	}
}

func TestTheMarkOfATrimmedFileSurvives(t *testing.T) {
	h := layout.Sum(nil)
	e := Entry{Name: "f", Type: TypeFile, Content: Content{Size: 7, SHA256: h, Chunks: h,
		Trimmed: &Trim{Kept: 3, From: Name{Collection: "data", Name: "p", Number: 1}, Package: h}}}
	var back Entry
	if err := json.Unmarshal(appendEntry(nil, &e), &back); err != nil || !reflect.DeepEqual(back, e) {
		t.Errorf("read back %+v (%v)", back, err)
	}
}
