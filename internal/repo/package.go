package repo

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"example.org/reprise/internal/text/phrase"
)

// Package is what a name points to. It never changes, and its hash is its id.
type Package struct {
	Format      int       `json:"format"`
	Created     time.Time `json:"created"`
	Description String    `json:"description,omitempty"`

	// Inputs holds what the runs used, as it was before them, or the folder that was added.
	Inputs Tree `json:"inputs"`
	// Outputs lies over Inputs and gives the state after the last run. In it
	// a partial directory adds to the one below, and any other entry replaces it.
	Outputs *Tree `json:"outputs,omitempty"`

	Runs    []Run    `json:"runs,omitempty"`
	Parts   []Part   `json:"parts,omitempty"`
	Sources []Source `json:"sources,omitempty"`

	// Requires names extensions without which the package must not be used.
	Requires []string `json:"requires,omitempty"`
}

// extensions are those that this version knows.
var extensions = []string{ExtensionTrimmed, ExtensionRanks}

// Tree is a directory tree with its totals.
type Tree struct {
	Root   Entry  `json:"root"`
	Totals Totals `json:"totals"`
}

// Totals count the entries below a tree's root.
type Totals struct {
	Stored       Count `json:"stored"`
	MetadataOnly Count `json:"metadata_only"`
	External     Count `json:"external"`
	Trimmed      Count `json:"trimmed,omitzero"` // of the stored files, with the bytes that Stored lacks
	Withheld     int64 `json:"withheld"`         // of the metadata-only files
	Dirs         int64 `json:"dirs"`
	Symlinks     int64 `json:"symlinks"`
	Special      int64 `json:"special"`
	Absent       int64 `json:"absent"`
	Xattrs       int64 `json:"xattrs"` // entries that have any
}

// Count is a number of files and their size.
type Count struct {
	Files int64 `json:"files"`
	Bytes int64 `json:"bytes"`
}

// Plus returns the sum of two counts.
func (c Count) Plus(other Count) Count { return Count{c.Files + other.Files, c.Bytes + other.Bytes} }

// AsFiles returns text such as "3 files (1.5 MiB)".
func (c Count) AsFiles() string { return c.as("file") }

// AsObjects returns text such as "3 objects (1.5 MiB)".
func (c Count) AsObjects() string { return c.as("object") }

func (c Count) as(noun string) string {
	return phrase.Count(c.Files, noun) + " (" + phrase.Size(c.Bytes) + ")"
}

// Add counts one more file of the given size.
func (c *Count) Add(size int64) { *c = c.Plus(Count{1, size}) }

// Add counts e.
func (t *Totals) Add(e *Entry) {
	if len(e.Xattrs) > 0 {
		t.Xattrs++
	}
	switch e.Type {
	case TypeFile:
		count := &t.Stored
		if e.External() {
			count = &t.External
		} else if !e.Known() {
			count = &t.MetadataOnly
		}
		count.Files++
		count.Bytes += e.KeptBytes()
		if e.Trimmed != nil {
			t.Trimmed.Add(e.Size - e.Trimmed.Kept)
		}
		if e.Withheld {
			t.Withheld++
		}
	case TypeDir:
		t.Dirs++
	case TypeSymlink:
		t.Symlinks++
	case TypeAbsent:
		t.Absent++
	default:
		t.Special++
	}
}

// Part is a further tree of a package, such as captured web responses or a
// workflow. A reader keeps, copies and checks parts whose role it does not know.
type Part struct {
	Role string `json:"role"`
	Tree Tree   `json:"tree"`
}

// Source is a file system that inputs came from.
type Source struct {
	Mount  String `json:"mount"`
	Type   string `json:"type"`
	Totals Totals `json:"totals"`
}

// Load returns the package with the given id.
func (a *Archive) Load(ctx context.Context, id Hash) (*Package, error) {
	data, err := a.Object(ctx, id, nil)
	if err != nil {
		return nil, err
	}
	var p Package
	err = json.Unmarshal(data, &p)
	unknown := slices.IndexFunc(p.Requires, func(name string) bool { return !slices.Contains(extensions, name) })
	switch {
	case p.Format > Format:
		return nil, fmt.Errorf("package %s has format %d: install a newer reprise", id.Short(), p.Format)
	case unknown >= 0:
		return nil, fmt.Errorf("package %s needs the extension %q: install a newer reprise", id.Short(), p.Requires[unknown])
	case err != nil:
		return nil, fmt.Errorf("object %s is not a package: %w", id.Short(), err)
	case p.Format < 1:
		return nil, fmt.Errorf("object %s is not a package", id.Short())
	}
	folders := map[string]bool{}
	for _, t := range p.Trees() {
		if t.Root.Type != TypeDir || checkNamePart(t.Folder) != nil || folders[t.Folder] {
			return nil, fmt.Errorf("package %s has a bad tree %.80q", id.Short(), t.Folder)
		}
		folders[t.Folder] = true
	}
	return &p, nil
}

// NamedTree is a tree of a package, and the folder under which the catalogue shows it.
type NamedTree struct {
	*Tree
	Folder string
}

// Trees returns the inputs, the outputs if there are any, and the parts.
func (p *Package) Trees() []NamedTree {
	trees := []NamedTree{{&p.Inputs, "rootfs"}}
	if p.Outputs != nil {
		trees = append(trees, NamedTree{p.Outputs, "outputs"})
	}
	for i := range p.Parts {
		trees = append(trees, NamedTree{&p.Parts[i].Tree, p.Parts[i].Role})
	}
	return trees
}

// Description is a package together with its name and id.
type Description struct {
	Name Name `json:"name"`
	ID   Hash `json:"id"`
	*Package
}

// Describe returns the description of p, which is the package of v.
func (p *Package) Describe(v Version) Description { return Description{v.Name, v.ID, p} }
