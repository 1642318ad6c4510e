package image

import (
	"archive/tar"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"example.org/reprise/internal/exchange/parcel"
	pt "example.org/reprise/internal/exchange/parcel/parceltest"
	"example.org/reprise/internal/repo/repotest"
)

// blobs is a layout that is being made.
type blobs struct {
	testing.TB
	members []pt.Member
}

func (b *blobs) add(data []byte) oci.Descriptor {
	d := oci.Descriptor{Digest: digest.FromBytes(data)}
	if !slices.ContainsFunc(b.members, func(m pt.Member) bool { return m.Name == blobName(d) }) {
		b.members = append(b.members, pt.Member{Name: blobName(d), Text: string(data)})
	}
	return d
}

func encoded[T any](value T) []byte {
	data, _ := json.Marshal(value)
	return data
}

// image adds one with a shell, a user ada, and the given configuration.
func (b *blobs) image(system string, c oci.ImageConfig) oci.Descriptor {
	layer := pt.Tar(b, append(pt.Files("etc/passwd", "root:x:0:0::/root:\nada:x:1001:100::/home/ada:/bin/sh\n", "etc/group", "lab:x:500:\n", "opt/tool", "not executable"),
		pt.Member{Name: "bin", Text: "usr/bin", Type: tar.TypeSymlink}, pt.Member{Name: "usr/bin/tool", Type: tar.TypeReg})...)
	config := oci.Image{Platform: oci.Platform{OS: system, Architecture: "amd64"}, Config: c, RootFS: oci.RootFS{Type: "layers", DiffIDs: []digest.Digest{digest.FromBytes(layer)}}}
	return b.add(encoded(oci.Manifest{Config: b.add(encoded(config)), Layers: []oci.Descriptor{b.add(layer)}}))
}

func (b *blobs) open(choice string, index []byte) (*Image, error) {
	p, err := pt.Open(b, pt.Tar(b, append(pt.Files(oci.ImageLayoutFile, "{}", oci.ImageIndexFile, string(index)), b.members...)...), parcel.Options{})
	repotest.Must(b, err)
	return (&Layered{Parcel: p, Choice: choice, Checked: func(int64) {}}).OpenOCI(b.Context())
}

func indexOf(images ...oci.Descriptor) []byte { return encoded(oci.Index{Manifests: images}) }

func TestTheRunIsWhatAContainerRuntimeWouldStart(t *testing.T) {
	const usual = "PATH=" + usualPath
	for want, c := range map[string]oci.ImageConfig{
		"[]  / 0:0 [" + usual + " HOME=/root] []":                                            {},
		"[tool -v x] /bin/tool /app 0:0 [PATH=/opt:/bin HOME=/h] []":                         {Entrypoint: []string{"tool", "-v"}, Cmd: []string{"x"}, WorkingDir: "app", Env: []string{"PATH=/opt:/bin", "HOME=/h"}},
		"[./x] ./x / 1001:100 [" + usual + " HOME=/home/ada] []":                             {Entrypoint: []string{""}, Cmd: []string{"./x"}, User: "ada"},
		"[]  / 77:500 [" + usual + " HOME=/] []":                                             {User: "77:lab"},
		"[]  / 0:0 [" + usual + ` HOME=/] [it runs as "bob", a user that it does not define`: {User: "bob"},
		"[none] none / 0:0 [" + usual + ` HOME=/root] [its command, "none", is not on `:      {Cmd: []string{"none"}},
	} {
		b := &blobs{TB: t}
		im, err := b.open("", indexOf(b.image("linux", c)))
		repotest.Must(t, err)
		r := im.Run
		if got := fmt.Sprintf("%s %s %s %d:%d %s %s", r.Argv, r.Program, r.Dir, r.UID, r.GID, r.Env, im.Warnings); !strings.HasPrefix(got, want) {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		if im.files.Lookup("tmp") == nil || im.files.Lookup(string(r.Dir[1:])) == nil || r.Host.Arch != "x86_64" {
			t.Errorf("%s lacks a folder or its architecture", want)
		}
	}
}

func TestOfSeveralImagesOneIsChosenAndNoneIsGuessed(t *testing.T) {
	b := &blobs{TB: t}
	named := func(command string) oci.Descriptor { return b.image("linux", oci.ImageConfig{Cmd: []string{command}}) }
	tagged := func(d oci.Descriptor, tag string) oci.Descriptor {
		d.Annotations = map[string]string{oci.AnnotationRefName: tag}
		return d
	}
	on := func(d oci.Descriptor, system, architecture string) oci.Descriptor {
		d.Platform = &oci.Platform{OS: system, Architecture: architecture}
		return d
	}
	platforms := b.add(indexOf(on(named("signature"), "unknown", "unknown"), on(named("other"), "linux", "mips"), on(named("native"), "linux", runtime.GOARCH)))
	index := indexOf(tagged(named("old"), "example.org/lab/tool:1.0"), tagged(platforms, "latest"))
	for choice, want := range map[string]string{"1.0": "old", "tool:1.0": "old", "tool": "old", "latest": "native"} {
		if im, err := b.open(choice, index); err != nil || im.Run.Argv[0] != want {
			t.Errorf("%s gives %+v: %v", choice, im, err)
		}
	}
	for _, choice := range []string{"", "2.0"} {
		if _, err := b.open(choice, index); !errors.Is(err, ErrWhichImage) || !strings.Contains(err.Error(), "tool:1.0, latest") {
			t.Errorf("%q gives %v", choice, err)
		}
	}
	if _, err := b.open("", indexOf(tagged(platforms, "a"), tagged(platforms, "b"))); err != nil {
		t.Errorf("one image with two tags gives %v", err)
	}
}

func TestALayoutThatIsNoWholeLinuxImageIsRefused(t *testing.T) {
	for complaint, spoil := range map[string]func(*blobs) oci.Descriptor{
		"not for Linux":            func(b *blobs) oci.Descriptor { return b.image("windows", oci.ImageConfig{}) },
		"is not a container image": func(b *blobs) oci.Descriptor { return b.add(encoded(oci.Manifest{Config: b.add([]byte("{}"))})) },
		"lacks blobs/sha256/":      func(*blobs) oci.Descriptor { return oci.Descriptor{Digest: digest.FromString("x")} },
		"NUL":                      func(b *blobs) oci.Descriptor { return b.image("linux", oci.ImageConfig{Env: []string{"A=\x00"}}) },
		"does not have its checksum": func(b *blobs) oci.Descriptor {
			d := b.image("linux", oci.ImageConfig{Cmd: []string{"good"}})
			b.members[0].Text = strings.Replace(b.members[0].Text, "good", "evil", 1)
			return d
		},
	} {
		b := &blobs{TB: t}
		if _, err := b.open("", indexOf(spoil(b))); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("got %v, want %q", err, complaint)
		}
	}
}

func FuzzAnIndexLeadsToARunnableImageOrAnError(f *testing.F) {
	f.Add(indexOf((&blobs{TB: f}).image("linux", oci.ImageConfig{User: "ada"})), "ada")
	f.Fuzz(func(t *testing.T, index []byte, user string) {
		b := &blobs{TB: t}
		b.image("linux", oci.ImageConfig{User: user})
		if im, err := b.open("", index); err == nil && im.Run.Dir != "/" {
			t.Errorf("it runs in %q", im.Run.Dir)
		}
	})
}
