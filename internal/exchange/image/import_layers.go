package image

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"example.org/reprise/internal/exchange/parcel"
)

const (
	dockerManifest = "manifest.json"
	maxLayers      = 1000
	maxIndexes     = 8 // within each other
)

// ErrWhichImage means that an input has several images, or not the one that was asked for.
var ErrWhichImage = errors.New("it is not clear which image is meant")

// HoldsDocker reports whether p is what `docker save` writes.
func HoldsDocker(p *parcel.Parcel) bool {
	prefix, found := p.Find(dockerManifest)
	return found && (p.Lookup(prefix+"repositories") != nil || p.Lookup(prefix+oci.ImageLayoutFile) != nil || slices.ContainsFunc(p.Files, isLayer))
}

func isLayer(f *parcel.File) bool {
	return strings.HasSuffix(f.Path, ".tar") || strings.HasSuffix(f.Path, ".tar.gz")
}

// HoldsOCI reports whether p is an OCI image layout.
func HoldsOCI(p *parcel.Parcel) bool {
	_, found := p.Find(oci.ImageLayoutFile)
	return found
}

// Layered is a parcel that holds images made of layers. It must stay open while one is used.
type Layered struct {
	*parcel.Parcel
	Choice  string      // the tag of the image; may be empty if there is only one
	Checked func(int64) // is told of bytes as they are checked

	prefix string
}

// candidate is an image that could be chosen.
type candidate struct {
	id   string
	tags []string
}

// choose returns the index of the image that is meant. A tag may be given without its registry, and a name without its tag.
func (l *Layered) choose(all []candidate) (int, error) {
	var names []string
	chosen, several := -1, false
	for i, c := range all {
		names = append(names, cmp.Or(append(c.tags, c.id)...))
		isMeant := func(tag string) bool {
			name, version, _ := strings.Cut(path.Base(tag), ":")
			return slices.Contains([]string{tag, name, version}, l.Choice) || strings.HasSuffix(tag, "/"+l.Choice)
		}
		if l.Choice == "" || l.Choice == c.id || slices.ContainsFunc(c.tags, isMeant) {
			several, chosen = several || chosen >= 0 && all[chosen].id != c.id, i
		}
	}
	if len(all) == 0 {
		return 0, fmt.Errorf("%s holds no image", l.Name)
	} else if chosen < 0 || several {
		return 0, fmt.Errorf("%s: %w of %.1000s", l.Name, ErrWhichImage, strings.Join(names, ", "))
	}
	return chosen, nil
}

// member finds a file. `docker save` writes a layer that comes twice as a symlink.
func (l *Layered) member(name string) (*parcel.File, error) {
	f := l.Resolve(l.prefix + name)
	if f == nil {
		return nil, fmt.Errorf("%s lacks %.200s", l.Name, name)
	}
	return f, nil
}

// document reads a JSON file, which has to have the digest sum unless that is empty.
func document[T any](ctx context.Context, l *Layered, name string, sum digest.Digest, into *T) ([]byte, error) {
	f, err := l.member(name)
	if err != nil {
		return nil, err
	}
	data, err := l.ReadAll(ctx, f, maxDocument)
	if err != nil {
		return nil, err
	}
	if sum != "" && sum != digest.FromBytes(data) {
		return nil, fmt.Errorf("%s: %s: %w", l.Name, name, parcel.ErrChecksum)
	}
	if err := json.Unmarshal(data, into); err != nil {
		return nil, fmt.Errorf("%s: %s is not as in an image: %w", l.Name, name, err)
	}
	return data, nil
}

// digestIn returns the digest that a file is named after, or nothing.
func digestIn(name string) digest.Digest {
	d := digest.NewDigestFromEncoded(digest.SHA256, strings.TrimPrefix(strings.TrimSuffix(path.Base(name), ".json"), "sha256:"))
	if d.Validate() != nil {
		return ""
	}
	return d
}

// OpenDocker checks an image that `docker save` has written.
func (l *Layered) OpenDocker(ctx context.Context) (*Image, error) {
	l.prefix, _ = l.Find(dockerManifest)
	var saved []struct {
		Config           string
		RepoTags, Layers []string
	}
	if _, err := document(ctx, l, dockerManifest, "", &saved); err != nil {
		return nil, err
	}
	all := make([]candidate, len(saved))
	for i, s := range saved {
		all[i] = candidate{cmp.Or(digestIn(s.Config).String(), s.Config), s.RepoTags}
	}
	i, err := l.choose(all)
	if err != nil {
		return nil, err
	}
	return l.open(ctx, saved[i].Config, saved[i].Layers)
}

// OpenOCI checks an image in an OCI image layout.
func (l *Layered) OpenOCI(ctx context.Context) (*Image, error) {
	l.prefix, _ = l.Find(oci.ImageLayoutFile)
	var index oci.Index
	if _, err := document(ctx, l, oci.ImageIndexFile, "", &index); err != nil {
		return nil, err
	}
	images := l.forThisMachine(index.Manifests)
	all := make([]candidate, len(images))
	for i, d := range images {
		all[i] = candidate{d.Digest.String(), []string{d.Annotations["io.containerd.image.name"], d.Annotations[oci.AnnotationRefName]}}
	}
	i, err := l.choose(all)
	if err != nil {
		return nil, err
	}
	m, err := l.manifest(ctx, images[i])
	if err != nil {
		return nil, err
	}
	layers := make([]string, len(m.Layers))
	for i, d := range m.Layers {
		layers[i] = blobName(d)
	}
	return l.open(ctx, blobName(m.Config), layers)
}

// blobName is blobPath for a stranger's digest, which may be none.
func blobName(d oci.Descriptor) string {
	return oci.ImageBlobsDir + "/" + strings.Replace(d.Digest.String(), ":", "/", 1)
}

// manifest follows d through the indexes that list one image for several platforms.
func (l *Layered) manifest(ctx context.Context, d oci.Descriptor) (*oci.Manifest, error) {
	for range maxIndexes {
		var either struct {
			oci.Manifest
			Manifests []oci.Descriptor `json:"manifests"`
		}
		if _, err := document(ctx, l, blobName(d), digestIn(blobName(d)), &either); err != nil {
			return nil, err
		}
		if either.Manifests == nil {
			return &either.Manifest, nil
		}
		images := l.forThisMachine(either.Manifests)
		if len(images) == 0 {
			break
		}
		d = images[0]
	}
	return nil, fmt.Errorf("%s holds no image for Linux", l.Name)
}

// forThisMachine drops signatures, images for other systems and those that a partial copy lacks. If one is for this kind of CPU, it drops those for others.
func (l *Layered) forThisMachine(all []oci.Descriptor) []oci.Descriptor {
	all = slices.DeleteFunc(all, func(d oci.Descriptor) bool {
		return d.Platform != nil && (d.Platform.OS != "linux" || l.Resolve(l.prefix+blobName(d)) == nil)
	})
	isOther := func(d oci.Descriptor) bool { return d.Platform != nil && d.Platform.Architecture != runtime.GOARCH }
	if native := slices.DeleteFunc(slices.Clone(all), isOther); len(native) > 0 {
		return native
	}
	return all
}

func (l *Layered) open(ctx context.Context, configName string, layerNames []string) (*Image, error) {
	var c oci.Image
	config, err := document(ctx, l, configName, digestIn(configName), &c)
	switch {
	case err != nil:
		return nil, err
	case c.RootFS.Type != "layers" || len(c.RootFS.DiffIDs) != len(layerNames):
		return nil, fmt.Errorf("%s is not a container image: its configuration does not list its %d layers", l.Name, len(layerNames))
	case len(layerNames) > maxLayers:
		return nil, fmt.Errorf("%s is past the limit of %d layers", l.Name, maxLayers)
	}
	layers := make([]parcel.Layer, len(layerNames))
	for i, name := range layerNames {
		layers[i] = parcel.Layer{Packed: digestIn(name), Unpacked: c.RootFS.DiffIDs[i]}
		layers[i].File, err = l.member(name)
		if err != nil {
			return nil, err
		}
	}
	im := &Image{documents: map[string][]byte{"config.json": config}}
	im.files, err = l.Stack(ctx, layers, l.Checked)
	if err != nil {
		return nil, err
	}
	if err := im.describe(ctx, &c); err != nil {
		return nil, fmt.Errorf("%s: %w", l.Name, err)
	}
	return im, nil
}
