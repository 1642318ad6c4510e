// Package rocrate writes a package as an RO-Crate 1.1 in the Process Run Crate profile 0.5, and reads crates.
// The files of an exported crate are laid out by package loose.
package rocrate

import (
	"cmp"
	"encoding/json"
	"net/url"
	"strings"
)

const (
	metadataFile = "ro-crate-metadata.json"
	rootID       = "./"

	specification = "https://w3id.org/ro/crate/1.1"
	profile       = "https://w3id.org/ro/wfrun/process/0.5"
)

// entity has the properties that we write, of whichever type.
type entity struct {
	ID   string `json:"@id"`
	Type string `json:"@type"`

	Name          string `json:"name,omitempty"`
	AlternateName string `json:"alternateName,omitempty"`
	Description   string `json:"description,omitempty"`
	Identifier    values `json:"identifier,omitempty"`
	Version       string `json:"version,omitempty"`

	About         values `json:"about,omitempty"`
	ConformsTo    values `json:"conformsTo,omitempty"`
	DatePublished string `json:"datePublished,omitempty"`
	Author        values `json:"author,omitempty"`
	Licence       values `json:"license,omitempty"`
	HasPart       values `json:"hasPart,omitempty"`
	Mentions      values `json:"mentions,omitempty"`

	ContentSize    string `json:"contentSize,omitempty"`
	EncodingFormat string `json:"encodingFormat,omitempty"`
	SHA256         string `json:"sha256,omitempty"`

	Instrument   values `json:"instrument,omitempty"`
	Object       values `json:"object,omitempty"`
	Result       values `json:"result,omitempty"`
	StartTime    string `json:"startTime,omitempty"`
	EndTime      string `json:"endTime,omitempty"`
	ActionStatus values `json:"actionStatus,omitempty"`
	Error        string `json:"error,omitempty"`

	Requirements values `json:"softwareRequirements,omitempty"`
}

// value is a reference to an entity, or else text.
type value struct {
	ID   string `json:"@id"`
	text string
}

// values is a property, which JSON-LD writes as one value or as a list.
type values []value

func refer(id string) values { return values{{ID: id}} }

func (v value) MarshalJSON() ([]byte, error) {
	if v.ID == "" {
		return json.Marshal(v.text)
	}
	type reference value
	return json.Marshal(reference(v))
}

// UnmarshalJSON leaves v empty for what is neither text nor a reference.
func (v *value) UnmarshalJSON(data []byte) error {
	var object struct {
		ID    string `json:"@id"`
		Value string `json:"@value"`
		Name  string `json:"name"`
	}
	if json.Unmarshal(data, &v.text) != nil && json.Unmarshal(data, &object) == nil {
		v.ID, v.text = object.ID, cmp.Or(object.Value, object.Name)
	}
	return nil
}

func (vs values) MarshalJSON() ([]byte, error) {
	if len(vs) == 1 {
		return json.Marshal(vs[0])
	}
	return json.Marshal([]value(vs))
}

func (vs *values) UnmarshalJSON(data []byte) error {
	if data[0] == '[' {
		return json.Unmarshal(data, (*[]value)(vs))
	}
	*vs = make(values, 1)
	return json.Unmarshal(data, &(*vs)[0])
}

// graph is the entities of a crate, each once.
type graph struct {
	entities []*entity
	byID     map[string]*entity
}

// add returns a reference to e, or to the entity that has its id already.
func (g *graph) add(e *entity) values {
	if g.byID[e.ID] == nil {
		g.byID[e.ID], g.entities = e, append(g.entities, e)
	}
	return refer(e.ID)
}

func (g *graph) encode() ([]byte, error) {
	data, err := json.MarshalIndent(struct {
		Context []string  `json:"@context"`
		Graph   []*entity `json:"@graph"`
	}{[]string{specification + "/context", "https://w3id.org/ro/terms/workflow-run/context"}, g.entities}, "", "  ")
	return append(data, '\n'), err
}

// idOf returns the identifier of the file at a path within the crate.
func idOf(path string) string {
	names := strings.Split(path, "/")
	for i, name := range names {
		names[i] = url.PathEscape(name)
	}
	return strings.Join(names, "/")
}
