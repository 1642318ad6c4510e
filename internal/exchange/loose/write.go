// Package loose lays a package out as ordinary files, which people can browse, and reads it back
// with the same id. A bag and an RO-Crate each wrap this layout; docs/travel.md describes it.
package loose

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

	"golang.org/x/text/unicode/norm"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

// The content lies in PayloadDir, and the other files make it a package. Each line of TreeFile is one object: a page of a directory or of a chunk list.
const (
	PayloadDir  = "data"
	PackageFile = "reprise/package.json"
	TreeFile    = "reprise/tree.jsonl"
	TokenFile   = "reprise/token.json"
)

// No tree of a package can have these names.
const (
	streamsDir = PayloadDir + "/@runs/"
	renamedDir = PayloadDir + "/@renamed/"
	trimmedDir = PayloadDir + "/@trimmed/"
)

// Export describes a package to be written.
type Export struct {
	Archive *repo.Archive
	Version repo.Version
	Package *repo.Package
	Token   []byte      // may be nil
	Wrote   func(int64) // told of the payload's bytes
}

// Written counts the payload.
type Written struct {
	Payload repo.Count
	Renamed int // files whose names would not travel
}

// Add writes one file, and returns its SHA-256.
type Add func(h parcel.Header, write func(io.Writer) error) (repo.Hash, error)

type writer struct {
	Export
	Written
	add     Add
	renamed map[repo.Hash]bool
	pieces  map[repo.Hash]bool
}

// WritePayload gives add the content of the package, and writes the lines of [TreeFile] to tree.
func (e Export) WritePayload(ctx context.Context, add Add, tree io.Writer) (Written, error) {
	w := &writer{Export: e, add: add, renamed: map[repo.Hash]bool{}, pieces: map[repo.Hash]bool{}}
	for _, t := range e.Package.Trees() {
		err := e.Archive.Walk(ctx, &t.Root, func(path string, e *repo.Entry) error {
			if !e.Known() || e.External() {
				return nil
			}
			if e.Trimmed != nil {
				return w.trimmed(ctx, e)
			}
			return w.content(ctx, parcel.Header{Path: PayloadDir + "/" + t.Folder + path, Mode: 0o644 | fs.FileMode(e.Mode&0o111), MTime: e.MTime.Time()}, &e.Content)
		})
		if err != nil {
			return w.Written, err
		}
	}
	err := w.listingsAndStreams(ctx, tree)
	return w.Written, err
}

// trimmed writes each chunk that is kept as a file of its own, so that nothing passes for the whole file.
func (w *writer) trimmed(ctx context.Context, e *repo.Entry) error {
	pieces, err := w.Archive.Pieces(ctx, &e.Content)
	if err != nil {
		return err
	}
	for _, piece := range pieces {
		if w.pieces[piece.SHA256] {
			continue
		}
		w.pieces[piece.SHA256] = true
		if err := w.content(ctx, parcel.Header{Path: trimmedDir + piece.SHA256.String(), Mode: 0o644, MTime: e.MTime.Time()}, &piece); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) listingsAndStreams(ctx context.Context, tree io.Writer) error {
	listed := map[repo.Hash]bool{}
	return w.Archive.Visit(ctx, w.Version.ID, &repo.Visitor{
		Listing: func(h repo.Hash) error {
			if listed[h] {
				return nil
			}
			listed[h] = true
			data, err := w.Archive.Object(ctx, h, nil)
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
				return w.content(ctx, parcel.Header{Path: streamsDir + strings.Replace(stream, ": ", "/", 1), Mode: 0o644, MTime: w.Package.Created}, c)
			}
			return nil
		},
	})
}

// PlaceOf returns where the content c lies, which has the given path in the tree of that folder.
func PlaceOf(folder, path string, c *repo.Content) string {
	return placeOf(PayloadDir+"/"+folder+path, c)
}

// PlaceOfStream returns where a stream of the run with the given number lies.
func PlaceOfStream(run int, s *repo.Stream) string {
	return fmt.Sprintf("%s%d/%s", streamsDir, run, s.Name())
}

func placeOf(path string, c *repo.Content) string {
	if travels(path) {
		return path
	}
	return renamedDir + c.SHA256.String()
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

// isMisread is true for what readers of a bag's manifest disagree on. The RFC writes % as %25, which
// bagit-python takes literally, and Python ends a line at Unicode's separators too.
func isMisread(r rune) bool {
	return unicode.IsControl(r) || r == '%' || r == '\u2028' || r == '\u2029'
}

func (w *writer) content(ctx context.Context, h parcel.Header, c *repo.Content) error {
	if place := placeOf(h.Path, c); place != h.Path {
		w.Renamed++
		if w.renamed[c.SHA256] {
			return nil
		}
		w.renamed[c.SHA256], h.Path = true, place
	}
	h.Size = c.Size
	w.Payload.Add(c.Size)
	sum, err := w.add(h, func(out io.Writer) error { return w.Archive.Copy(ctx, parcel.Counting(out, w.Wrote), c) })
	if err != nil {
		return fmt.Errorf("%s: %w", h.Path, err)
	}
	if sum != c.SHA256 {
		return fmt.Errorf("%s: its chunks do not make up the file that was recorded", h.Path)
	}
	return nil
}

// WriteTags gives add the files that make the payload a package. tree has what [Export.WritePayload] wrote.
func (e Export) WriteTags(ctx context.Context, add Add, tree *parcel.Draft, now time.Time) error {
	pkg, err := e.Archive.Object(ctx, e.Version.ID, nil)
	if err != nil {
		return err
	}
	lines, err := tree.Finish()
	if err != nil {
		return err
	}
	if err := add.Section(PackageFile, now, bytes.NewReader(pkg)); err != nil {
		return err
	}
	if e.Token != nil {
		if err := add.Section(TokenFile, now, bytes.NewReader(e.Token)); err != nil {
			return err
		}
	}
	return add.Section(TreeFile, now, lines)
}

// Sized is bytes whose number is known.
type Sized interface {
	io.Reader
	Size() int64
}

// Section adds a file with what r has.
func (add Add) Section(name string, mtime time.Time, r Sized) error {
	_, err := add(parcel.Header{Path: name, Size: r.Size(), Mode: 0o644, MTime: mtime}, parcel.CopyOf(r))
	return err
}
