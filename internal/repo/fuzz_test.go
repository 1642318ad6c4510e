package repo

import (
	"bytes"
	"cmp"
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"example.org/reprise/internal/storage/layout"
)

func FuzzName(f *testing.F) {
	for _, text := range []string{"higgs", "data/x@12", "x/", "../x", "a/b/c", "x@0"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		n, err := ParseName(text)
		if err != nil {
			return
		}
		again, err := ParseName(n.String())
		n.Collection = cmp.Or(n.Collection, "data")
		if path := n.file(false).Path(); err != nil || again.Name != n.Name || again.Number != n.Number || !fs.ValidPath(path) || strings.Count(path, "/") != 3 {
			t.Errorf("%q is read as %#v, which lies at %s: %v", text, n, path, err)
		}
	})
}

func FuzzVersion(f *testing.F) {
	v := Version{Name: Name{"data", "x", 1}, ID: Hash{1}, Created: time.Unix(1e9, 0)}
	f.Add(v.Encode())
	f.Add(bytes.Replace(v.Encode(), []byte(`"01`), []byte(`"02`), 1))
	f.Fuzz(func(t *testing.T, data []byte) {
		if got, err := DecodeVersion(v.Name, data); err == nil && !bytes.Equal(got.Encode(), v.Encode()) {
			t.Errorf("%+v passes the checksum", got)
		}
	})
}

// The bytes stand for a stranger's package, directory and chunk list.
func FuzzObject(f *testing.F) {
	f.Add([]byte(`{"format":1,"inputs":{"root":{"type":"dir","mode":"0755","mtime":"1.000000000"}},"runs":[{"argv":[{"base64":"/w=="}]}]}`))
	f.Add([]byte(`{"entries":[{"name":"f","type":"symlink","mode":"0777","mtime":"-1.500000000","target":"x"}]}`))
	f.Add([]byte(`{"entries":[{"name":"..","type":"dir","mode":"0755","mtime":"0.000000000"}]}`))
	f.Add([]byte(`{"chunks":[{"sha256":"` + Hash{1}.String() + `","size":10}]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		h := layout.Sum(data)
		a, err := OpenFS("stranger", fstest.MapFS{layout.ObjectPath(h): {Data: layout.RawFrame(data)}})
		must(t, err)
		if p, err := a.Load(t.Context(), h); err == nil && (p.Format != Format || p.Inputs.Root.Type != TypeDir) {
			t.Errorf("the package %+v passes", p)
		}
		_ = a.Check(t.Context(), h) // it must only return
		entries, _ := a.ReadDir(t.Context(), &Entry{Type: TypeDir, Tree: h})
		for _, e := range entries {
			if name := string(e.Name); name == "" || name == "." || name == ".." || strings.ContainsAny(name, "/\x00") {
				t.Errorf("the entry %q passes", name)
			}
		}
		if chunks, err := a.Chunks(t.Context(), &Content{Size: 10, SHA256: Hash{1}, Chunks: h}); err == nil {
			if last := chunks[len(chunks)-1]; last.Offset+last.Size != 10 {
				t.Errorf("%v pass for ten bytes", chunks)
			}
		}
	})
}
