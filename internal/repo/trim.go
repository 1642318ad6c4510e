package repo

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"

	"example.org/reprise/internal/text/phrase"
)

// ExtensionTrimmed is what a package with a trimmed file requires.
const ExtensionTrimmed = "trimmed"

// Trim says that only some chunks of a file are kept. Its chunk list has a gap, a size with no hash, for each of the others.
type Trim struct {
	Kept int64 `json:"kept,omitempty"` // bytes
	// From and Package are the version that had the whole file. It may have been removed since.
	From    Name `json:"from"`
	Package Hash `json:"package"`
}

func appendTrim(b []byte, t *Trim) []byte {
	return append(object(append(b, '{')).number("kept", uint64(t.Kept)).text("from", String(t.From.String())).hash("package", t.Package), '}')
}

// ErrTrimmed means that bytes were wanted which a trimmed file does not keep.
var ErrTrimmed = errors.New("trimmed")

// TrimmedError is [ErrTrimmed] for one file.
type TrimmedError struct {
	Trim
	Size int64
}

func (*TrimmedError) Unwrap() error { return ErrTrimmed }

func (e *TrimmedError) Error() string {
	return fmt.Sprintf("it is trimmed to the %s of its %s that the recorded runs read; the whole file is in %s (%s)",
		phrase.Size(e.Kept), phrase.Size(e.Size), e.From, e.Package.Short())
}

// CheckWhole returns a [TrimmedError] if c is trimmed.
func (c *Content) CheckWhole() error {
	if c.Trimmed == nil {
		return nil
	}
	return &TrimmedError{*c.Trimmed, c.Size}
}

// KeptBytes returns the size of c without its gaps.
func (c *Content) KeptBytes() int64 {
	if c.Trimmed != nil {
		return c.Trimmed.Kept
	}
	return c.Size
}

// Lacks reports whether chunk, which is one of c's, is a gap.
func (c *Content) Lacks(chunk Chunk) bool { return c.Trimmed != nil && chunk.SHA256.IsZero() }

// CheckKept returns a [TrimmedError] if any of the given chunks of c is a gap.
func (c *Content) CheckKept(chunks []Chunk) error {
	if slices.ContainsFunc(chunks, c.Lacks) {
		return c.CheckWhole()
	}
	return nil
}

// wellTrimmed is false for a mark that no reader could act on.
func (c *Content) wellTrimmed() bool {
	t := c.Trimmed
	return t == nil || c.Known() && !c.External() && !c.Chunks.IsZero() && t.Kept >= 0 && t.Kept < c.Size && t.From.Name != ""
}

// Covering returns the chunks, of a whole list, that hold any of length bytes from offset.
func Covering(chunks []Chunk, offset, length int64) []Chunk {
	first := sort.Search(len(chunks), func(i int) bool { return chunks[i].Offset+chunks[i].Size > offset })
	chunks = chunks[first:]
	return chunks[:sort.Search(len(chunks), func(i int) bool { return length <= 0 || chunks[i].Offset-offset >= length })]
}

// Pieces returns each chunk that the trimmed c keeps, as content of its own.
func (a *Archive) Pieces(ctx context.Context, c *Content) ([]Content, error) {
	chunks, err := a.Chunks(ctx, c)
	var pieces []Content
	for _, chunk := range slices.DeleteFunc(chunks, c.Lacks) {
		pieces = append(pieces, Content{Size: chunk.Size, SHA256: chunk.SHA256})
	}
	return pieces, err
}

func (a *Archive) visitPieces(ctx context.Context, c *Content, path string, v *Visitor) error {
	pieces, err := a.Pieces(ctx, c)
	if err != nil {
		return v.unreadable(ctx, path, err)
	}
	for i := range pieces {
		if err := v.Stored(&pieces[i], path); err != nil {
			return err
		}
	}
	return nil
}

// HasTrimmed reports whether p says that it has trimmed files. One that hides it gains nothing: a gap is never read as bytes.
func (p *Package) HasTrimmed() bool {
	return slices.ContainsFunc(p.Trees(), func(t NamedTree) bool { return t.Totals.Trimmed.Files > 0 })
}

// requireTrimmed makes Requires agree with the trees, which may have come from another version.
func (p *Package) requireTrimmed() {
	p.Requires = slices.DeleteFunc(slices.Clone(p.Requires), func(name string) bool { return name == ExtensionTrimmed })
	if p.HasTrimmed() {
		p.Requires = append(p.Requires, ExtensionTrimmed)
	}
}

// TrimmedFile is a trimmed input of a package.
type TrimmedFile struct {
	Path String `json:"path"`
	Size int64  `json:"size"`
	Trim
}

// Err says why the file cannot be had whole.
func (f TrimmedFile) Err() error { return fmt.Errorf("%s: %w", f.Path, &TrimmedError{f.Trim, f.Size}) }

// TrimmedFiles returns the trimmed inputs of p. It reads nothing if p has none.
func (a *Archive) TrimmedFiles(ctx context.Context, p *Package) (files []TrimmedFile, err error) {
	if !p.HasTrimmed() {
		return nil, nil
	}
	err = a.Walk(ctx, &p.Inputs.Root, func(path string, e *Entry) error {
		if e.Trimmed != nil {
			files = append(files, TrimmedFile{String(path), e.Size, *e.Trimmed})
		}
		return nil
	})
	return files, err
}

// PutTrimmed returns the stored c, which is a file of the held version from, with only the chunks for which keep is true.
// If that leaves out nothing more, it returns c as it is.
func (w *Writer) PutTrimmed(ctx context.Context, c Content, from Version, keep func(Chunk) bool) (Content, error) {
	chunks, err := w.archive.Chunks(ctx, &c)
	if err != nil {
		return c, err
	}
	trim, changed := Trim{From: from.Name, Package: from.ID}, false
	if c.Trimmed != nil {
		trim.From, trim.Package = c.Trimmed.From, c.Trimmed.Package
	}
	for i, chunk := range chunks {
		switch {
		case c.Lacks(chunk):
		case keep(chunk):
			trim.Kept += chunk.Size
		default:
			chunks[i].SHA256, changed = Hash{}, true
		}
	}
	if !changed {
		return c, nil
	}
	c.Trimmed = &trim
	c.Chunks, err = putPages(w, "chunks", chunks, appendChunk)
	return c, err
}
