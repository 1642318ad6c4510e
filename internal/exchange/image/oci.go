package image

import (
	"cmp"
	"context"
	_ "crypto/sha256" // for digest
	"encoding/json"
	"fmt"
	"io"
	"path"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

// Tag names the one image of a layout.
const Tag = "latest"

// OCI describes an image of one layer, in the OCI image layout.
type OCI struct {
	RootFS
	Version  repo.Version
	Citation meta.Citation
	Run      repo.Run // the image's command; the zero Run for none
}

var architectures = map[string]string{"x86_64": "amd64", "aarch64": "arm64", "i386": "386", "i686": "386", "armv7l": "arm", "": runtime.GOARCH}

// Write writes the layout.
func (o OCI) Write(ctx context.Context, w *parcel.Writer) (Written, error) {
	config, err := o.config()
	if err != nil {
		return Written{}, err
	}
	l := layout{w, o.Package.Created}
	o.owner = &o.Run
	var written Written
	layer, unpacked, err := l.layer(func(out io.Writer) (err error) {
		written, err = o.RootFS.Write(ctx, out)
		return err
	})
	if err != nil {
		return written, err
	}
	config.RootFS = oci.RootFS{Type: "layers", DiffIDs: []digest.Digest{unpacked}}
	manifest := oci.Manifest{Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: oci.MediaTypeImageManifest, Layers: []oci.Descriptor{layer}, Annotations: config.Config.Labels}
	manifest.Config, err = addBlob(l, oci.MediaTypeImageConfig, config)
	if err != nil {
		return written, err
	}
	image, err := addBlob(l, oci.MediaTypeImageManifest, manifest)
	if err != nil {
		return written, err
	}
	image.Platform, image.Annotations = &config.Platform, map[string]string{oci.AnnotationRefName: Tag}
	if err := addJSON(l, oci.ImageIndexFile, oci.Index{Versioned: manifest.Versioned, MediaType: oci.MediaTypeImageIndex, Manifests: []oci.Descriptor{image}}); err != nil {
		return written, err
	}
	return written, addJSON(l, oci.ImageLayoutFile, oci.ImageLayout{Version: oci.ImageLayoutVersion})
}

func (o OCI) config() (*oci.Image, error) {
	run := &o.Run
	c := oci.ImageConfig{User: fmt.Sprintf("%d:%d", run.UID, run.GID), WorkingDir: string(run.Dir), Cmd: slices.Clone(run.Argv),
		Env:    slices.DeleteFunc(slices.Clone(run.Env), func(v string) bool { return strings.Index(v, "=") < 1 }),
		Labels: o.labels()}
	// A runtime has no argv[0] apart from the program, which it looks up in PATH as the recording did.
	if len(c.Cmd) > 0 && path.Base(c.Cmd[0]) != path.Base(string(run.Program)) {
		c.Cmd[0] = string(run.Program)
	}
	for _, text := range slices.Concat(c.Cmd, c.Env, []string{c.WorkingDir}) {
		if !utf8.ValidString(text) {
			return nil, fmt.Errorf("an image's command, environment and working directory must be UTF-8, and %.100q is not", text)
		}
	}
	return &oci.Image{Created: &o.Package.Created, Config: c,
		Platform: oci.Platform{OS: "linux", Architecture: cmp.Or(architectures[run.Host.Arch], run.Host.Arch)},
		History:  []oci.History{{Created: &o.Package.Created, CreatedBy: "reprise export " + o.Version.Name.String()}}}, nil
}

// layout is the files of an image. With one date for all, a package always gives the same ones.
type layout struct {
	w    *parcel.Writer
	date time.Time
}

func blobPath(d digest.Digest) string {
	return path.Join(oci.ImageBlobsDir, string(d.Algorithm()), d.Encoded())
}

// layer compresses what write gives, and also returns the digest from before that.
func (l layout) layer(write func(io.Writer) error) (d oci.Descriptor, unpacked digest.Digest, err error) {
	draft, err := l.w.Draft()
	if err != nil {
		return d, "", err
	}
	outer, inner := digest.SHA256.Digester(), digest.SHA256.Digester()
	z, err := gzip.NewWriterLevel(io.MultiWriter(draft, outer.Hash()), 2)
	if err != nil {
		return d, "", err
	}
	if err := cmp.Or(write(io.MultiWriter(z, inner.Hash())), z.Close()); err != nil {
		return d, "", err
	}
	r, err := draft.Finish()
	if err != nil {
		return d, "", err
	}
	d = oci.Descriptor{MediaType: oci.MediaTypeImageLayerGzip, Digest: outer.Digest(), Size: r.Size()}
	return d, inner.Digest(), l.w.File(parcel.Header{Path: blobPath(d.Digest), Size: d.Size, Mode: 0o644, MTime: l.date}, parcel.CopyOf(r))
}

func addBlob[T any](l layout, mediaType string, value T) (oci.Descriptor, error) {
	data, err := json.Marshal(value)
	if err != nil {
		return oci.Descriptor{}, err
	}
	d := oci.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(data), Size: int64(len(data))}
	return d, l.w.Bytes(blobPath(d.Digest), l.date, data)
}

func addJSON[T any](l layout, name string, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return l.w.Bytes(name, l.date, data)
}
