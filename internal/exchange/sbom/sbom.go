// Package sbom describes the software that a package's runs used, as a bill of materials in CycloneDX 1.6.
package sbom

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.org/reprise/internal/exchange/urn"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

// Used is software of which some run used a file.
type Used struct {
	repo.Software
	PURL string // may be empty
	Runs []int  // that used it, counted from 0
}

// Software returns what the runs of p used, each once.
func Software(p *repo.Package) []Used {
	var all []Used
	index := map[[4]string]int{}
	for run, r := range p.Runs {
		for _, s := range r.Software {
			u := Used{Software: s, PURL: PURL(s, r.Host.OS)}
			key := [4]string{u.PURL}
			if u.PURL == "" {
				key = [4]string{"", s.Manager, s.Name, s.Version}
			}
			i, seen := index[key]
			if !seen {
				i, index[key], all = len(all), len(all), append(all, u)
			}
			all[i].Files, all[i].Runs = max(all[i].Files, s.Files), slices.Compact(append(all[i].Runs, run))
		}
	}
	return all
}

// Export describes a bill to be written. A package always gives the same one.
type Export struct {
	Version  repo.Version
	Package  *repo.Package
	Citation meta.Citation
	Release  string // of this program
}

type document struct {
	Schema       string        `json:"$schema"`
	Format       string        `json:"bomFormat"`
	Spec         string        `json:"specVersion"`
	Serial       string        `json:"serialNumber"`
	Version      int           `json:"version"`
	Metadata     metadata      `json:"metadata"`
	Components   []component   `json:"components"`
	Dependencies []dependency  `json:"dependencies"`
	Compositions []composition `json:"compositions"`
}

type metadata struct {
	Timestamp time.Time `json:"timestamp"`
	Tools     struct {
		Components []component `json:"components"`
	} `json:"tools"`
	Component component `json:"component"`
}

type component struct {
	Ref         string      `json:"bom-ref,omitempty"`
	Type        string      `json:"type"`
	Group       string      `json:"group,omitempty"`
	Name        string      `json:"name"`
	Version     string      `json:"version,omitempty"`
	Description string      `json:"description,omitempty"`
	PURL        string      `json:"purl,omitempty"`
	Authors     []person    `json:"authors,omitempty"`
	Licences    []licence   `json:"licenses,omitempty"`
	References  []reference `json:"externalReferences,omitempty"`
	Properties  []property  `json:"properties,omitempty"`
}

type person struct {
	Name string `json:"name"`
}

type licence struct {
	Licence struct {
		ID   string `json:"id,omitempty"`
		Name string `json:"name,omitempty"`
	} `json:"license"`
}

type reference struct {
	Type    string `json:"type"`
	URL     string `json:"url"`
	Comment string `json:"comment"`
}

type property struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

type dependency struct {
	Ref       string   `json:"ref"`
	DependsOn []string `json:"dependsOn"`
}

type composition struct {
	Aggregate    string   `json:"aggregate"`
	Dependencies []string `json:"dependencies"`
}

// Write writes the bill, and returns the number of its software packages.
func (e Export) Write(out io.Writer) (int, error) {
	subject, used := e.subject(), Software(e.Package)
	d := document{Schema: "http://cyclonedx.org/schema/bom-1.6.schema.json", Format: "CycloneDX", Spec: "1.6", Version: 1, Components: []component{},
		// A file that no package manager knows may be software too.
		Compositions: []composition{{"unknown", []string{subject.Ref}}}}
	d.Metadata.Timestamp, d.Metadata.Component = e.Package.Created.UTC(), subject
	d.Metadata.Tools.Components = []component{{Type: "application", Name: "reprise", Version: e.Release}}
	for _, system := range e.systems() {
		d.Components = append(d.Components, component{Ref: "system:" + system, Type: "operating-system", Name: system})
	}
	for i, u := range used {
		d.Components = append(d.Components, component{Ref: cmp.Or(u.PURL, "software:"+strconv.Itoa(i)), Type: "library", Name: u.Name, Version: u.Version, PURL: u.PURL,
			Properties: properties("manager", u.Manager, "files-used", strconv.Itoa(u.Files), "origin", u.Origin, "state", u.State)})
	}
	refs := make([]string, len(d.Components))
	for i, c := range d.Components {
		refs[i] = c.Ref
	}
	d.Dependencies = []dependency{{subject.Ref, refs}}
	d.Serial = urn.Of(fmt.Sprint(e.Version.ID, e.Version.Name, e.Citation, e.Release))
	enc := json.NewEncoder(out)
	enc.SetIndent("", "  ")
	enc.SetEscapeHTML(false)
	return len(used), enc.Encode(d)
}

func (e Export) systems() (names []string) {
	for _, run := range e.Package.Runs {
		if run.Host.OS != "" && !slices.Contains(names, run.Host.OS) {
			names = append(names, run.Host.OS)
		}
	}
	return names
}

func (e Export) subject() component {
	n, cited := e.Version.Name, e.Citation
	c := component{Ref: "sha256:" + e.Version.ID.String(), Type: "application", Group: n.Collection, Name: n.Name, Version: strconv.Itoa(n.Number),
		Description: cmp.Or(cited.Title, strings.ToValidUTF8(string(e.Package.Description), "\ufffd")),
		Properties:  properties("id", e.Version.ID.String(), "title", cited.Title, "doi", cited.DOI)}
	if len(e.Package.Runs) == 0 {
		c.Type = "data"
	}
	for _, name := range cited.Creators {
		c.Authors = append(c.Authors, person{name})
	}
	if cited.Licence != "" {
		var l licence
		l.Licence.ID = cited.SPDX()
		if l.Licence.ID == "" {
			l.Licence.Name = cited.Licence
		}
		c.Licences = []licence{l}
	}
	if link := cited.DOILink(); link != "" {
		c.References = []reference{{"website", link, "DOI"}}
	}
	return c
}

// properties takes names and values in turn, and leaves out those that are empty.
func properties(namesAndValues ...string) (all []property) {
	for pair := range slices.Chunk(namesAndValues, 2) {
		if pair[1] != "" {
			all = append(all, property{"reprise:" + pair[0], pair[1]})
		}
	}
	return all
}
