package layout

import (
	"bytes"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func FuzzPaths(f *testing.F) {
	h := Sum(nil)
	for _, path := range []string{ObjectPath(h), TokenPath(h), "names/data/x/1.json", "names/data/x/2.removed", "meta/data/x/1/000001.0123456789abcdef.json"} {
		f.Add(path)
	}
	f.Fuzz(func(t *testing.T, path string) {
		var spelt []string
		if h, ok := ParseObjectPath(path); ok {
			spelt = append(spelt, ObjectPath(h))
		}
		if h, ok := ParseTokenPath(path); ok {
			spelt = append(spelt, TokenPath(h))
		}
		if name, ok := ParseNamePath(path); ok {
			spelt = append(spelt, name.Path())
		}
		if note, ok := ParseNotePath(path); ok {
			spelt = append(spelt, note.Path())
		}
		if len(spelt) > 1 || len(spelt) == 1 && spelt[0] != path {
			t.Errorf("%q is read as %q", path, spelt)
		}
	})
}

func TestEachFileHasOneSpelling(t *testing.T) {
	object := ObjectPath(Sum(nil))
	for _, path := range []string{strings.ToUpper(object), strings.Replace(object, "e3/b", "e/3b", 1), object + ".part",
		"names/data/x/01.json", "names/data/x/0.json", "names/data/x/+1.json", "names/data/x/1.json.bak", "meta/../x/1/1.0123456789abcdef.json"} {
		_, isObject := ParseObjectPath(path)
		_, isName := ParseNamePath(path)
		_, isNote := ParseNotePath(path)
		if isObject || isName || isNote {
			t.Errorf("%s is taken for a file of the archive", path)
		}
	}
}

func FuzzCatalog(f *testing.F) {
	f.Add([]byte("\ufeffnames/a/b/1.json\r\naudit/x.log\nnames/../../etc\n<html>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		paths := ParseCatalog(data)
		if !slices.Equal(ParseCatalog(EncodeCatalog(paths)), paths) || slices.ContainsFunc(paths, func(p string) bool { return !filepath.IsLocal(p) }) {
			t.Errorf("%q", paths)
		}
	})
}

// Verify has a short cut of its own, which must accept just what Unpack does.
func FuzzFrame(f *testing.F) {
	text := bytes.Repeat([]byte("text"), 50)
	packed, _ := Pack(nil, text)
	for _, frame := range [][]byte{packed, RawFrame(text), append(RawFrame(text), 0), RawFrame(text)[:100], nil} {
		f.Add(frame, text)
	}
	f.Fuzz(func(t *testing.T, frame, data []byte) {
		got, err := Unpack(nil, frame, Sum(data))
		if (err == nil) != (Verify(frame, Sum(data)) == nil) || err == nil && !bytes.Equal(got, data) {
			t.Errorf("%q, %v", got, err)
		}
		packed, err := Pack(nil, data)
		if err := errors.Join(err, Verify(packed, Sum(data))); err != nil {
			t.Error(err)
		}
	})
}

func FuzzFormat(f *testing.F) {
	f.Add(Furniture()[0].Data)
	f.Add([]byte("reprise archive format 2"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if CheckFormat("here", data) == nil && !bytes.Contains(data, []byte("1")) {
			t.Errorf("%q is taken for format 1", data)
		}
	})
}

func TestARawFrameIsZstdAtEveryBoundOfABlock(t *testing.T) {
	for _, size := range []int{0, 1, rawBlockSize - 1, rawBlockSize, rawBlockSize + 1, 2 * rawBlockSize} {
		data := bytes.Repeat([]byte{7}, size)
		if _, err := Unpack(nil, RawFrame(data), Sum(data)); err != nil {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestACatalogueThatARivalHasOutdatedIsWrittenAgain(t *testing.T) {
	paths, written := []string{"names/a/b/1.json"}, ""
	err := WriteCatalog(nil, func() ([]string, error) { return slices.Clone(paths), nil }, func(data []byte) error {
		written, paths = string(data), []string{"names/a/b/1.json", "names/a/b/2.json"}
		return nil
	})
	if err != nil || !strings.Contains(written, "2.json") {
		t.Errorf("%q, %v", written, err)
	}
}
