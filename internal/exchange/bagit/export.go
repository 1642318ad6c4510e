package bagit

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
	"golang.org/x/text/unicode/norm"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

// The tag files that make a bag a package. Each line of treeFile is one object: a page of a directory or of a chunk list.
const (
	packageFile = "reprise/package.json"
	treeFile    = "reprise/tree.jsonl"
	tokenFile   = "reprise/token.json"
	nameLabel   = "Reprise-Name"
)

// No tree of a package can have these names.
const (
	streamsDir = payloadDir + "/@runs/"
	renamedDir = payloadDir + "/@renamed/"
)

// written are the algorithms of our manifests.
var written = algorithms[:2]

// Export describes a bag to be written.
type Export struct {
	Archive *repo.Archive
	Version repo.Version
	Package *repo.Package
	Token   []byte      // may be nil
	Agent   string      // the program that writes it
	Wrote   func(int64) // told of the payload's bytes
}

// Exported counts what a bag holds.
type Exported struct {
	Payload repo.Count
	Renamed int // files whose names a bag cannot hold
}

type exporter struct {
	Export
	Exported
	w         *parcel.Writer
	now       time.Time
	manifests []io.Writer // that the files are now listed in, by algorithm
	renamed   map[repo.Hash]bool
}

// Write writes the package as a bag.
func (e Export) Write(ctx context.Context, w *parcel.Writer) (Exported, error) {
	x := &exporter{Export: e, w: w, now: time.Now(), renamed: map[repo.Hash]bool{}}
	if err := w.Dir(payloadDir, x.now); err != nil {
		return x.Exported, err
	}
	drafts := make([]*parcel.Draft, len(written)+1)
	for i := range drafts {
		var err error
		drafts[i], err = w.Draft()
		if err != nil {
			return x.Exported, err
		}
		x.manifests = append(x.manifests, drafts[i])
	}
	if err := x.payload(ctx, drafts[len(written)]); err != nil {
		return x.Exported, err
	}
	return x.Exported, x.tags(ctx, drafts)
}

func (x *exporter) payload(ctx context.Context, tree io.Writer) error {
	for _, t := range x.Package.Trees() {
		err := x.Archive.Walk(ctx, &t.Root, func(path string, e *repo.Entry) error {
			if !e.Known() || e.External() {
				return nil
			}
			return x.content(ctx, parcel.Header{Path: payloadDir + "/" + t.Folder + path, Mode: 0o644 | fs.FileMode(e.Mode&0o111), MTime: e.MTime.Time()}, &e.Content)
		})
		if err != nil {
			return err
		}
	}
	listed := map[repo.Hash]bool{}
	return x.Archive.Visit(ctx, x.Version.ID, &repo.Visitor{
		Listing: func(h repo.Hash) error {
			if listed[h] {
				return nil
			}
			listed[h] = true
			data, err := x.Archive.Object(ctx, h, nil)
			if err != nil {
				return err
			}
			if bytes.IndexByte(data, '\n') != len(data)-1 {
				return fmt.Errorf("the object %s is not one line, as the archive format asks", h.Short())
			}
			_, err = tree.Write(data)
			return err
		},
		Stored: func(c *repo.Content, label string) error {
			if stream, ok := strings.CutPrefix(label, "run "); ok {
				return x.content(ctx, parcel.Header{Path: streamsDir + strings.Replace(stream, ": ", "/", 1), Mode: 0o644, MTime: x.Package.Created}, c)
			}
			return nil
		},
	})
}

// travels reports whether a path comes through manifests, packers and other systems unchanged.
func travels(path string) bool {
	const maxPath, maxName = 1024, 255
	for name := range strings.SplitSeq(path, "/") {
		if len(name) > maxName {
			return false
		}
	}
	return len(path) <= maxPath && utf8.ValidString(path) && norm.NFC.IsNormalString(path) && path == strings.TrimSpace(path) &&
		!strings.ContainsFunc(path, isMisread)
}

// isMisread is true for what readers of a manifest disagree on. The RFC writes % as %25, which bagit-python
// takes literally, and Python ends a line at Unicode's separators too.
func isMisread(r rune) bool {
	return unicode.IsControl(r) || r == '%' || r == '\u2028' || r == '\u2029'
}

func (x *exporter) content(ctx context.Context, h parcel.Header, c *repo.Content) error {
	if !travels(h.Path) {
		x.Renamed++
		if x.renamed[c.SHA256] {
			return nil
		}
		x.renamed[c.SHA256], h.Path = true, renamedDir+c.SHA256.String()
	}
	h.Size = c.Size
	x.Payload.Add(c.Size)
	sum, err := x.file(h, func(w io.Writer) error { return x.Archive.Copy(ctx, parcel.Counting(w, x.Wrote), c) })
	if err != nil {
		return fmt.Errorf("%s: %w", h.Path, err)
	}
	if sum != c.SHA256 {
		return fmt.Errorf("%s: its chunks do not make up the file that was recorded", h.Path)
	}
	return nil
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

// tags ends the bag. drafts are the payload's manifests, then the tree.
func (x *exporter) tags(ctx context.Context, drafts []*parcel.Draft) error {
	pkg, err := x.Archive.Object(ctx, x.Version.ID, nil)
	if err != nil {
		return err
	}
	lists := make([]bytes.Buffer, len(written))
	for i := range lists {
		x.manifests[i] = &lists[i]
	}
	add := func(name string, r *io.SectionReader) {
		if err == nil {
			_, err = x.file(parcel.Header{Path: name, Size: r.Size(), Mode: 0o644, MTime: x.now}, parcel.CopyOf(r))
		}
	}
	text := func(name string, data []byte) {
		add(name, io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
	}
	text(declarationFile, []byte("BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"))
	text(infoFile, x.info())
	text(packageFile, pkg)
	if x.Token != nil {
		text(tokenFile, x.Token)
	}
	for i, d := range drafts {
		name := treeFile
		if i < len(written) {
			name = "manifest-" + written[i].name + ".txt"
		}
		r, finishErr := d.Finish()
		if finishErr != nil {
			return finishErr
		}
		add(name, r)
	}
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
		{"External-Description", string(x.Package.Description)},
		{nameLabel, x.Version.Name.String()},
		{"Bag-Size", humanize.Bytes(uint64(x.Payload.Bytes))},
		{"Payload-Oxum", fmt.Sprintf("%d.%d", x.Payload.Bytes, x.Payload.Files)},
	} {
		// Indented, a line of the user's cannot become a field. Some readers end lines at Unicode's separators too.
		lines := strings.FieldsFunc(strings.ToValidUTF8(f.value, "\ufffd"), func(r rune) bool { return r < ' ' && r != '\t' || r == 0x85 || r == 0x2028 || r == 0x2029 })
		if value := strings.TrimSpace(strings.Join(lines, "\n  ")); value != "" {
			fmt.Fprintf(&b, "%s: %.10000s\n", f.label, value)
		}
	}
	return b.Bytes()
}
