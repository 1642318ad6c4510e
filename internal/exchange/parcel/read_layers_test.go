package parcel_test

import (
	"archive/tar"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"

	"example.org/reprise/internal/exchange/parcel"
	pt "example.org/reprise/internal/exchange/parcel/parceltest"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/repo/repotest"
)

// stack packs layers in the reverse of their order, as a file may have them, and lets edit change what is said of them.
func stack(t *testing.T, o parcel.Options, edit func([]parcel.Layer), tars ...[]byte) (*parcel.Parcel, error) {
	var members []pt.Member
	layers := make([]parcel.Layer, len(tars))
	for i := len(tars) - 1; i >= 0; i-- {
		packed := pt.Gzip(t, tars[i])
		members = append(members, pt.Member{Name: fmt.Sprint(i), Text: string(packed)})
		layers[i] = parcel.Layer{Packed: digest.FromBytes(packed), Unpacked: digest.FromBytes(tars[i])}
	}
	p, err := pt.Open(t, pt.Tar(t, members...), o)
	repotest.Must(t, err)
	for i := range layers {
		layers[i].File = p.File(fmt.Sprint(i))
	}
	if edit != nil {
		edit(layers)
	}
	return p.Stack(t.Context(), layers, func(int64) {})
}

func stored(t *testing.T, p *parcel.Parcel) repotest.Files {
	ar := repotest.New(t)
	w, err := ar.NewWriter()
	repotest.Must(t, err)
	defer w.Close()
	repotest.Must(t, p.Store(t.Context(), w, p.Files))
	tree, err := w.PutTree(p.Root)
	repotest.Must(t, err)
	_, err = w.Commit(repo.Name{Collection: "data", Name: "x"}, &repo.Package{Inputs: tree})
	repotest.Must(t, err)
	return repotest.Read(t, ar, &tree)
}

// layer reads "name=text", "name/", "name->target" and, for a hard link, "name=>target".
func layer(t *testing.T, text string) []byte {
	var members []pt.Member
	for word := range strings.FieldsSeq(text) {
		m := pt.Member{Name: word, Type: tar.TypeDir}
		if name, target, ok := strings.Cut(word, "=>"); ok {
			m = pt.Member{Name: name, Text: target, Type: tar.TypeLink}
		} else if name, target, ok := strings.Cut(word, "->"); ok {
			m = pt.Member{Name: name, Text: target, Type: tar.TypeSymlink}
		} else if name, content, ok := strings.Cut(word, "="); ok {
			m = pt.Member{Name: name, Text: content}
		}
		members = append(members, m)
	}
	return pt.Tar(t, members...)
}

func TestLayersApplyAsTheSpecificationSays(t *testing.T) {
	type files = repotest.Files
	for name, c := range map[string]struct {
		lower, upper string
		want         files
	}{
		"a file is replaced":         {"a=1 b=1", "a=2 a=3", files{"a": "3", "b": "1"}},
		"folders merge":              {"d/a=1", "./d/ /d/b=2", files{"d/a": "1", "d/b": "2"}},
		"a whiteout":                 {"d/a=1 e/a=1 f=1", "d/.wh.a= .wh.e= .wh.none=", files{"d/": "", "f": "1"}},
		"it spares its own layer":    {"d/a=1", "d/b=2 .wh.d=", files{"d/b": "2"}},
		"an opaque folder":           {"d/a=1 d/s/a=1 e=1", "d/s/b=2 d/.wh..wh..opq=", files{"d/s/b": "2", "e": "1"}},
		"types change":               {"d/a=1 f=1", "d=2 f/ f/a=2", files{"d": "2", "f/a": "2"}},
		"a lower symlink leads on":   {"usr/lib/ lib->usr/lib up->../../..", "lib/a=2 up/b=2", files{"usr/lib/a": "2", "lib": "-> usr/lib", "up": "-> ../../..", "b": "2"}},
		"an absolute one stays in":   {"etc->/tmp", "etc/passwd=2", files{"etc": "-> /tmp", "tmp/passwd": "2"}},
		"a folder replaces one":      {"usr/a=1 lib->usr", "lib/ lib/.wh..wh..opq= lib/b=2", files{"usr/a": "1", "lib/b": "2"}},
		"a hard link outlives":       {"a=1 b=>a c=>a", "a=2 .wh.c=", files{"a": "2", "b": "1"}},
		"one reaches into the lower": {"a=1", "b=>a", files{"a": "1", "b": "1"}},
		"the notes of aufs":          {"a=1", ".wh..wh.plnk/ .wh..wh.plnk/1=x", files{"a": "1"}},
	} {
		p, err := stack(t, parcel.Options{}, nil, layer(t, c.lower), nil, layer(t, c.upper))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := stored(t, p); !maps.Equal(got, c.want) {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestAWrongLayerIsRefusedBeforeAnythingIsStored(t *testing.T) {
	for text, complaint := range map[string]string{
		"../a=1":           "climbs out",
		"a=>../etc/passwd": "climbs out",
		"a=>none":          "not an earlier file",
		"a=1 a/b=1":        "in the way",
		"a->a a/b=1":       "in the way",
	} {
		if _, err := stack(t, parcel.Options{}, nil, layer(t, text)); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%s gives %v", text, err)
		}
	}
	for _, edit := range []func([]parcel.Layer){
		func(l []parcel.Layer) { l[0].Packed = l[1].Packed },
		func(l []parcel.Layer) { l[0].Unpacked = l[1].Unpacked },
	} {
		if _, err := stack(t, parcel.Options{}, edit, layer(t, "a=1"), layer(t, ".wh.a=")); !errors.Is(err, parcel.ErrChecksum) {
			t.Errorf("a wrong digest gives %v", err)
		}
	}
	for _, bomb := range [][]byte{layer(t, "a="+strings.Repeat("0", 1<<20)), make([]byte, 1<<20)} {
		if _, err := stack(t, parcel.Options{MaxSize: 100 << 10}, nil, bomb); !errors.Is(err, parcel.ErrTooLarge) {
			t.Errorf("a large layer gives %v", err)
		}
	}
}

func FuzzLayersLeaveNoWhiteoutAndCanBeStored(f *testing.F) {
	f.Add("d/a=1 l->d h=>d/a", "l/.wh.a= d/.wh..wh..opq= l/b=2")
	f.Fuzz(func(t *testing.T, lower, upper string) {
		if strings.ContainsAny(lower+upper, "\x00") || strings.Contains(lower+upper, "/=") || strings.Contains(lower+upper, "/-") {
			return // no tar file has those
		}
		p, err := stack(t, parcel.Options{}, nil, layer(t, lower), layer(t, upper))
		if err != nil {
			return
		}
		for path := range stored(t, p) {
			if strings.HasPrefix(path[strings.LastIndex(path, "/")+1:], ".wh.") {
				t.Errorf("it has %s", path)
			}
		}
	})
}
