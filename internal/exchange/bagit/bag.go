// Package bagit validates, reads and writes bags, as in RFC 8493 and its drafts
// from 0.93 on. docs/travel.md describes the bags that hold a package.
package bagit

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
)

const (
	declarationFile = "bagit.txt"
	infoFile        = "bag-info.txt"
	oldInfoFile     = "package-info.txt" // before 0.96
	fetchFile       = "fetch.txt"
	payloadDir      = loose.PayloadDir

	// maxTagBytes bounds the tag files that are parsed. A manifest takes some 200 bytes a file.
	maxTagBytes = 4 << 30
	// maxFindings bounds each list of a report.
	maxFindings = 1000
)

// Report is the verdict on a bag.
type Report struct {
	Valid      bool       `json:"valid"`
	Version    string     `json:"version"`
	Algorithms []string   `json:"algorithms"`
	Payload    repo.Count `json:"payload"`
	Errors     []string   `json:"errors"`
	Warnings   []string   `json:"warnings"`
	Omitted    int        `json:"omitted"` // findings past the first thousand of each kind
}

func (r *Report) note(list *[]string, format string, args ...any) {
	if len(*list) == maxFindings {
		r.Omitted++
	} else if text := fmt.Sprintf(format, args...); !slices.Contains(*list, text) {
		*list = append(*list, text)
	}
}

func (r *Report) errorf(format string, args ...any) { r.note(&r.Errors, format, args...) }

func (r *Report) warnf(format string, args ...any) { r.note(&r.Warnings, format, args...) }

// Bag is a bag that has been validated.
type Bag struct {
	Report

	parcel  *parcel.Parcel
	prefix  string // of its files within the parcel
	spool   *parcel.Spool
	decl    declaration
	info    []field
	payload []*parcel.File
	claims  map[*parcel.File][]claim
	byName  *nameIndex
}

// Holds reports whether p is a bag, or is meant to be one.
func Holds(p *parcel.Parcel) bool {
	_, found := find(p)
	return found
}

func find(p *parcel.Parcel) (prefix string, found bool) {
	prefix, found = p.Find(declarationFile)
	if found {
		return prefix, true
	}
	for _, a := range algorithms {
		prefix, found = p.Find("manifest-" + a.name + ".txt")
		if found {
			break
		}
	}
	return prefix, found
}

// Validate reads all of the bag in p, and fetches nothing. That the bag is invalid is no error.
// read, if not nil, is told of the bytes as they are checked. The caller closes the bag.
func Validate(ctx context.Context, p *parcel.Parcel, read func(int64)) (*Bag, error) {
	b := &Bag{parcel: p, claims: map[*parcel.File][]claim{}, Report: Report{Algorithms: []string{}, Errors: []string{}, Warnings: []string{}}}
	b.prefix, _ = find(p)
	var parsed []*parcel.File
	for _, f := range p.Below(b.prefix) {
		switch name := b.name(f); {
		case strings.HasPrefix(name, payloadDir+"/"):
			b.payload = append(b.payload, f)
			b.Payload.Add(f.Size)
		case isParsed(name):
			parsed = append(parsed, f)
		}
	}
	var err error
	b.spool, err = p.Spool(ctx, parsed, maxTagBytes)
	if err != nil {
		return nil, err
	}
	if b.readDeclaration() {
		b.checkStructure()
		b.readInfo()
		b.readManifests(parsed)
		err = b.verify(ctx, read)
	}
	b.Valid, b.claims, b.byName = len(b.Errors) == 0, nil, nil
	if err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// ValidatePath is [Validate] for the folder, tar or zip file at path. maxSize is as in [parcel.Options].
func ValidatePath(ctx context.Context, path string, maxSize int64, read func(int64)) (*Report, error) {
	p, err := parcel.Open(ctx, path, parcel.Options{MaxSize: maxSize})
	if err != nil {
		return nil, err
	}
	defer p.Close()
	b, err := Validate(ctx, p, read)
	if err != nil {
		return nil, err
	}
	defer b.Close()
	return &b.Report, nil
}

func isParsed(name string) bool {
	_, _, manifest := manifestName(name)
	return manifest || slices.Contains([]string{declarationFile, infoFile, oldInfoFile, fetchFile}, name) || loose.IsTag(name)
}

// Close releases the bag, but not its parcel.
func (b *Bag) Close() { b.spool.Close() }

// name returns the path of f within the bag.
func (b *Bag) name(f *parcel.File) string { return f.Path[len(b.prefix):] }

// tag returns a tag file that is parsed, or nil.
func (b *Bag) tag(name string) *io.SectionReader {
	if f := b.parcel.File(b.prefix + name); f != nil {
		return b.spool.Open(f)
	}
	return nil
}

func (b *Bag) root() *repo.Node { return b.parcel.Lookup(strings.TrimSuffix(b.prefix, "/")) }

func (b *Bag) checkStructure() {
	if data := b.parcel.Lookup(b.prefix + payloadDir); data == nil || data.Type != repo.TypeDir {
		b.errorf("it has no folder %s", payloadDir)
	}
	b.root().Walk("/", func(path string, n *repo.Node) {
		if n.Type != repo.TypeFile && n.Type != repo.TypeDir {
			b.errorf("%s is a %s, and a bag holds only files and folders", path[1:], n.Type)
		}
	})
}

// Err returns why the bag is invalid, or nil.
func (b *Bag) Err() error {
	const shown = 10
	if b.Valid {
		return nil
	}
	text := strings.Join(b.Errors[:min(len(b.Errors), shown)], "\n  ")
	if len(b.Errors) > shown {
		text += "\n  and more; `reprise bag validate` lists them"
	}
	return &InvalidError{fmt.Errorf("%s is not a valid bag:\n  %s", b.parcel.Name, text)}
}

// InvalidError says that a bag is damaged or incomplete.
type InvalidError struct{ error }

func (e *InvalidError) Unwrap() error { return e.error }
