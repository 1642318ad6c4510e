// Package identify tells the format of files from their content.
package identify

import (
	"cmp"
	"io"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/identify/container"
	"example.org/reprise/internal/identify/pronom"
)

// Format is one version of a family of formats.
type Format struct {
	Family  string `json:"family"` // a short name, which is its usual extension
	Name    string `json:"name"`
	Version string `json:"version,omitempty"`
	PUID    string `json:"puid,omitempty"`
	MIME    string `json:"mime,omitempty"`
}

func (f Format) String() string {
	if strings.Contains(f.Name, f.Version) {
		return f.Name
	}
	return f.Name + " " + f.Version
}

// Basis says what a result rests on.
type Basis string

// The bases, strongest first.
const (
	BySignature Basis = "signature"
	ByExtension Basis = "extension"
	ByText      Basis = "text" // it has only characters
	ByNothing   Basis = "none"
)

// Result is what a file is.
type Result struct {
	Format
	Basis Basis    `json:"basis"`
	Also  []Format `json:"also,omitempty"` // that match as well
}

// Is reports whether the file name, of which r is the result, is of a kind: a PUID, a MIME type, a family or an .extension.
func (r Result) Is(kind, name string) bool {
	if strings.HasPrefix(kind, ".") {
		return strings.HasSuffix(strings.ToLower(name), strings.ToLower(kind))
	}
	return kind != "" && slices.ContainsFunc(append([]Format{r.Format}, r.Also...), func(f Format) bool {
		return strings.EqualFold(kind, f.PUID) || strings.EqualFold(kind, f.MIME) || strings.EqualFold(kind, f.Family)
	})
}

// Identifier is safe for concurrent use. The zero value knows the built-in formats.
type Identifier struct{ registry *pronom.Registry }

// New returns an identifier that also uses the given DROID signature files.
func New(signatureFiles ...string) (id Identifier, err error) {
	if len(signatureFiles) > 0 {
		id.registry, err = pronom.Load(signatureFiles...)
	}
	return id, err
}

// specimen is a file that is being looked at.
type specimen struct {
	content    *watched
	size       int64
	head, tail []byte // within the window
	extension  string
	wrapper    container.Kind
	members    container.Members
}

// watched keeps a read's failure, which a parser would pass off as a damaged format.
type watched struct {
	io.ReaderAt
	err error
}

func (w *watched) ReadAt(p []byte, offset int64) (int, error) {
	n, err := w.ReaderAt.ReadAt(p, max(offset, 0))
	if err != nil && err != io.EOF {
		w.err = err
	}
	return n, err
}

func (w *watched) read(offset, size int64) []byte {
	data := make([]byte, size)
	n, _ := w.ReadAt(data, offset)
	return data[:n]
}

// ends implements [pronom.Ends].
func (s *specimen) ends(n int64) (head, tail []byte) {
	switch n = min(n, s.size); {
	case n == int64(len(s.head)):
		return s.head, s.tail
	case n == s.size:
		whole := s.content.read(0, n)
		return whole, whole
	}
	return s.content.read(0, n), s.content.read(s.size-n, n)
}

// Identify looks at the two ends of a file, and into it if it is a zip or OLE2 file.
func (id Identifier) Identify(name string, content io.ReaderAt, size int64) (Result, error) {
	r := &watched{ReaderAt: content}
	s := &specimen{content: r, size: size, extension: strings.ToLower(strings.TrimPrefix(path.Ext(name), "."))}
	s.head, s.tail = s.ends(pronom.Window)
	switch {
	case s.has(0, zipMagic):
		s.wrapper, s.members = container.Zip, container.Open(container.Zip, r, size)
	case s.has(0, oleMagic):
		s.wrapper, s.members = container.OLE2, container.Open(container.OLE2, r, size)
	}
	result := builtIn(s)
	if id.registry != nil && size > 0 {
		result = id.refine(s, result)
	}
	return result, r.err
}

func (id Identifier) refine(s *specimen, own Result) Result {
	found, basis := id.registry.MatchMembers(s.wrapper, s.members), BySignature
	if len(found) == 0 {
		found = id.registry.Match(s.size, s.ends)
	}
	if len(found) == 0 && (own.Basis == ByText || own.Basis == ByNothing) {
		found, basis = id.registry.ByExtension(s.extension), ByExtension
	}
	if len(found) == 0 || len(found) == 1 && slices.Contains(wrappers, found[0].PUID) && own.Basis == BySignature {
		return own
	}
	formats := make([]Format, len(found))
	for i, f := range found {
		family := cmp.Or(FamilyOf(f.PUID), "unknown")
		if family == "unknown" && len(f.Extensions) > 0 {
			family = f.Extensions[0]
			if slices.Contains(f.Extensions, own.Family) {
				family = own.Family
			}
		}
		formats[i] = Format{Family: family, Name: f.Name, Version: f.Version, PUID: f.PUID, MIME: f.MIME}
	}
	return Result{formats[0], basis, formats[1:]}
}
