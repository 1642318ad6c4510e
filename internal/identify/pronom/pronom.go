// Package pronom identifies files by the signature files of DROID, which The National Archives (UK) publishes.
package pronom

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/identify/container"
)

const (
	// Window is how much of each end of a file is searched at first, as in DROID by default.
	Window = 64 << 10
	// Reach is how much of each end is searched for a signature that the window leaves open.
	Reach = 64 << 20
)

// Format is an entry of the registry.
type Format struct {
	PUID, Name, Version, MIME string
	Extensions                []string

	id         string
	outranks   []string // ids
	signatures []signature
}

// Registry is what some signature files say. It is safe for concurrent use.
type Registry struct {
	formats    []*Format
	byPUID     map[string]*Format
	containers []containerSignature
}

type containerSignature struct {
	kind    container.Kind
	puid    string
	members []memberSignature // all have to match
}

type memberSignature struct {
	path  string
	oneOf []signature // if there are none, it only has to exist
}

// Load reads a signature file, and perhaps a container signature file. Either may be compressed with gzip.
func Load(paths ...string) (*Registry, error) {
	r := &Registry{byPUID: map[string]*Format{}}
	for _, path := range paths {
		doc, err := readDocument(path)
		if err != nil {
			return nil, err
		}
		if len(doc.Formats) > 0 && len(r.formats) > 0 {
			return nil, fmt.Errorf("%s is a second signature file: give one, and at most a container signature file besides", path)
		}
		if err := errors.Join(r.addFormats(doc), r.addContainers(doc)); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	if len(r.formats) == 0 {
		return nil, errors.New("a container signature file names no formats: give the DROID signature file too")
	}
	return r, nil
}

func (r *Registry) addFormats(doc *document) (err error) {
	signatures := map[string]signature{}
	for _, x := range doc.Signatures {
		signatures[x.ID], err = x.compile()
		if err != nil {
			return err
		}
	}
	for _, x := range doc.Formats {
		mime, _, _ := strings.Cut(x.MIMEType, ",")
		f := &Format{PUID: x.PUID, Name: strings.TrimSpace(x.Name), Version: strings.TrimSpace(x.Version), MIME: mime, Extensions: x.Extensions, id: x.ID, outranks: x.Outranks}
		for _, id := range x.Signatures {
			f.signatures = append(f.signatures, signatures[id])
		}
		r.formats, r.byPUID[f.PUID] = append(r.formats, f), f
	}
	return nil
}

func (r *Registry) addContainers(doc *document) error {
	puids := map[string]string{}
	for _, m := range doc.Mappings {
		puids[m.ID] = m.PUID
	}
	for _, x := range doc.Containers {
		c := containerSignature{kind: x.Kind, puid: puids[x.ID]}
		for _, file := range x.Files {
			m := memberSignature{path: strings.TrimSpace(file.Path)}
			for _, xs := range file.Signatures {
				s, err := xs.compile()
				if err != nil {
					return err
				}
				m.oneOf = append(m.oneOf, s)
			}
			c.members = append(c.members, m)
		}
		r.containers = append(r.containers, c)
	}
	return nil
}

// Format returns the entry with the given PUID, or nil.
func (r *Registry) Format(puid string) *Format { return r.byPUID[puid] }

func anyMatches(signatures []signature, in *sample) bool {
	return slices.ContainsFunc(signatures, func(s signature) bool { return s.matches(in) })
}

// Ends returns up to n bytes of each end of a file.
type Ends func(n int64) (head, tail []byte)

// Match returns the formats of a file of the given size. It looks past the window only for
// a format that might lie there, and that would outrank what the window holds, if that holds any.
func (r *Registry) Match(size int64, ends Ends) []*Format {
	var found, open []*Format
	head, tail := ends(Window)
	for _, f := range r.formats {
		if in := (&sample{head: head, tail: tail}); anyMatches(f.signatures, in) {
			found = append(found, f)
		} else if in.outrun && size > Window {
			open = append(open, f)
		}
	}
	if len(found) > 0 {
		open = slices.DeleteFunc(open, func(f *Format) bool { return !slices.ContainsFunc(found, f.isOver) })
	}
	if len(open) > 0 {
		head, tail = ends(Reach)
	}
	for _, f := range open {
		if anyMatches(f.signatures, &sample{head: head, tail: tail}) {
			found = append(found, f)
		}
	}
	return best(found)
}

func (f *Format) isOver(other *Format) bool {
	return f != other && slices.Contains(f.outranks, other.id)
}

// MatchMembers returns the formats of a zip or OLE2 file.
func (r *Registry) MatchMembers(kind container.Kind, members container.Members) (found []*Format) {
	lacks := func(m memberSignature) bool {
		if len(m.oneOf) == 0 || !members.Has(m.path) {
			return !members.Has(m.path)
		}
		data := members.Read(m.path)
		in := &sample{head: data, tail: data}
		if len(data) == container.MaxRead {
			in.tail = nil // that is not its end
		}
		return !anyMatches(m.oneOf, in)
	}
	for _, c := range r.containers {
		if f := r.byPUID[c.puid]; c.kind == kind && f != nil && len(c.members) > 0 && !slices.Contains(found, f) && !slices.ContainsFunc(c.members, lacks) {
			found = append(found, f)
		}
	}
	return best(found)
}

// ByExtension returns the formats that have no signature, and the given extension.
func (r *Registry) ByExtension(extension string) (found []*Format) {
	for _, f := range r.formats {
		if len(f.signatures) == 0 && slices.Contains(f.Extensions, extension) &&
			!slices.ContainsFunc(r.containers, func(c containerSignature) bool { return c.puid == f.PUID }) {
			found = append(found, f)
		}
	}
	return best(found)
}

// best drops the formats that another of them outranks.
func best(found []*Format) []*Format {
	return slices.DeleteFunc(slices.Clone(found), func(f *Format) bool {
		return slices.ContainsFunc(found, func(other *Format) bool { return other.isOver(f) })
	})
}
