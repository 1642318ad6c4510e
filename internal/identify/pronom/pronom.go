// Package pronom identifies files by the signature files of DROID, which The National Archives (UK) publishes.
package pronom

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/identify/container"
)

// Window is how much of each end of a file is searched, as in DROID by default.
const Window = 64 << 10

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

func anyMatches(signatures []signature, in sample) bool {
	return slices.ContainsFunc(signatures, func(s signature) bool { return s.matches(in) })
}

// Match returns the formats of a file with the given two ends.
func (r *Registry) Match(head, tail []byte) (found []*Format) {
	for _, f := range r.formats {
		if anyMatches(f.signatures, sample{head, tail}) {
			found = append(found, f)
		}
	}
	return best(found)
}

// MatchMembers returns the formats of a zip or OLE2 file.
func (r *Registry) MatchMembers(kind container.Kind, members container.Members) (found []*Format) {
	lacks := func(m memberSignature) bool {
		if len(m.oneOf) == 0 || !members.Has(m.path) {
			return !members.Has(m.path)
		}
		data := members.Read(m.path)
		in := sample{data, data}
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
		return slices.ContainsFunc(found, func(other *Format) bool { return other != f && slices.Contains(other.outranks, f.id) })
	})
}
