package bagit

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

const nameLabel = "Reprise-Name"

// written are the algorithms of our manifests.
var written = algorithms[:2]

// Export describes a bag to be written.
type Export struct {
	loose.Export
	Citation meta.Citation
	Agent    string // the program that writes it
}

type exporter struct {
	Export
	loose.Written
	w         *parcel.Writer
	now       time.Time
	manifests []io.Writer // that the files are now listed in, by algorithm
}

// Write writes the package as a bag.
func (e Export) Write(ctx context.Context, w *parcel.Writer) (_ loose.Written, err error) {
	x := &exporter{Export: e, w: w, now: time.Now()}
	if err := w.Dir(payloadDir, x.now); err != nil {
		return x.Written, err
	}
	drafts := make([]*parcel.Draft, len(written)+1)
	for i := range drafts {
		drafts[i], err = w.Draft()
		if err != nil {
			return x.Written, err
		}
		x.manifests = append(x.manifests, drafts[i])
	}
	manifests, tree := drafts[:len(written)], drafts[len(written)]
	x.Written, err = e.WritePayload(ctx, x.file, tree)
	if err != nil {
		return x.Written, err
	}
	return x.Written, x.tags(ctx, manifests, tree)
}

// file adds a file and lists it.
func (x *exporter) file(h parcel.Header, write func(io.Writer) error) (repo.Hash, error) {
	sums := digests{}
	for _, a := range written {
		sums[a] = a.new()
	}
	err := x.w.File(h, func(w io.Writer) error { return write(io.MultiWriter(w, sums)) })
	for i, a := range written {
		fmt.Fprintf(x.manifests[i], "%x  %s\n", sums[a].Sum(nil), h.Path)
	}
	return repo.Hash(sums[written[0]].Sum(nil)), err
}

// tags ends the bag.
func (x *exporter) tags(ctx context.Context, manifests []*parcel.Draft, tree *parcel.Draft) error {
	lists := make([]bytes.Buffer, len(written))
	for i := range lists {
		x.manifests[i] = &lists[i]
	}
	add := loose.Add(x.file)
	if err := add.Section(declarationFile, x.now, strings.NewReader("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n")); err != nil {
		return err
	}
	if err := add.Section(infoFile, x.now, bytes.NewReader(x.info())); err != nil {
		return err
	}
	for i, d := range manifests {
		r, err := d.Finish()
		if err == nil {
			err = add.Section("manifest-"+written[i].name+".txt", x.now, r)
		}
		if err != nil {
			return err
		}
	}
	err := x.WriteTags(ctx, add, tree, x.now)
	for i := 0; i < len(written) && err == nil; i++ {
		err = x.w.Bytes("tagmanifest-"+written[i].name+".txt", x.now, lists[i].Bytes())
	}
	return err
}

func (x *exporter) info() []byte {
	var b bytes.Buffer
	for _, f := range []field{
		{"Bag-Software-Agent", x.Agent},
		{"Bagging-Date", x.now.Format(time.DateOnly)},
		{"External-Identifier", "sha256:" + x.Version.ID.String()},
		{"External-Identifier", x.Citation.DOILink()},
		{"Title", x.Citation.Title},
		{"Creators", strings.Join(x.Citation.Creators, "; ")},
		{"Licence", x.Citation.Licence},
		{"DOI", x.Citation.DOI},
		{"External-Description", string(x.Package.Description)},
		{nameLabel, x.Version.Name.String()},
		{"Bag-Size", humanize.Bytes(uint64(x.Payload.Bytes))},
		{"Payload-Oxum", fmt.Sprintf("%d.%d", x.Payload.Bytes, x.Payload.Files)},
	} {
		// Indented, a line of the user's cannot become a field. Some readers end lines at Unicode's separators too.
		lines := strings.FieldsFunc(strings.ToValidUTF8(f.value, "\ufffd"), func(r rune) bool { return r < ' ' && r != '\t' || r == 0x85 || r == 0x2028 || r == 0x2029 })
		if value := strings.TrimSpace(strings.Join(lines, "\n  ")); value != "" {
			fmt.Fprintf(&b, "%s: %.*s\n", f.label, meta.MaxBytes, value)
		}
	}
	return b.Bytes()
}
