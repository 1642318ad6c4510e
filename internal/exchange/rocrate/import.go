package rocrate

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/text/textfile"
)

const (
	maxMetadata = 128 << 20
	// maxTags bounds the files that make a crate a package. Its folders take some 200 bytes a file.
	maxTags = 4 << 30
)

// Crate is a crate whose metadata has been read.
type Crate struct {
	Citation    meta.Citation
	Name        string // that an exported crate gives its package; may be empty
	description string

	parcel *parcel.Parcel
	prefix string // of its files within the parcel
	spool  *parcel.Spool
}

// Holds reports whether p is a crate.
func Holds(p *parcel.Parcel) bool {
	prefix, found := p.Find(metadataFile)
	return found && p.File(prefix+metadataFile) != nil
}

// Open reads the crate that p holds, which must stay open. The caller closes the crate.
func Open(ctx context.Context, p *parcel.Parcel) (*Crate, error) {
	c := &Crate{parcel: p}
	c.prefix, _ = p.Find(metadataFile)
	data, err := p.ReadAll(ctx, p.File(c.prefix+metadataFile), maxMetadata)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(p.Name+": "+metadataFile, data, maxMetadata)
	if err != nil {
		return nil, err
	}
	if err := c.parse(text); err != nil {
		return nil, fmt.Errorf("%s: %s is not that of an RO-Crate: %w", p.Name, metadataFile, err)
	}
	return c, nil
}

// Close releases the crate, but not its parcel.
func (c *Crate) Close() {
	if c.spool != nil {
		c.spool.Close()
	}
}

// node is what is read of an entity, in whatever shape another tool has written it.
type node struct {
	ID                                                                                   string `json:"@id"`
	About, Name, AlternateName, Description, Author, Creator, License, Identifier, Value values
}

type nodes map[string]*node

// texts returns a property's values. For a reference, that is the name or value of its entity, or else its id.
func (all nodes) texts(property values) (texts []string) {
	for _, v := range property {
		if n := all[v.ID]; n != nil && len(n.Name)+len(n.Value) > 0 {
			v.text = slices.Concat(n.Value, n.Name)[0].text
		}
		if text := cmp.Or(v.text, v.ID); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

func (all nodes) text(property values) string { return cmp.Or(all.texts(property)...) }

func (c *Crate) parse(text string) error {
	var document struct {
		Graph []node `json:"@graph"`
	}
	if err := json.Unmarshal([]byte(text), &document); err != nil {
		return err
	}
	all := nodes{}
	for i, n := range document.Graph {
		all[n.ID] = &document.Graph[i]
	}
	delete(all, "")
	root := all[rootID]
	if descriptor := all[metadataFile]; descriptor != nil && len(descriptor.About) > 0 {
		root = all[descriptor.About[0].ID]
	}
	if root == nil {
		return errors.New("it describes no root")
	}
	c.Name, c.description = all.text(root.AlternateName), all.text(root.Description)
	c.Citation = meta.Citation{Title: all.text(root.Name), Licence: all.text(root.License)}
	if c.Citation.Title == c.Name {
		c.Citation.Title = ""
	}
	if c.Citation.Licence == noLicence {
		c.Citation.Licence = ""
	}
	for _, person := range slices.Concat(root.Author, root.Creator) {
		name := all.text(values{person})
		if orcid, ok := strings.CutPrefix(person.ID, "https://orcid.org/"); ok && !strings.Contains(name, orcid) {
			name += " (" + orcid + ")"
		}
		if !slices.Contains(c.Citation.Creators, name) {
			c.Citation.Creators = append(c.Citation.Creators, name)
		}
	}
	for _, id := range append(all.texts(root.Identifier), root.ID) {
		c.Citation.DOI = cmp.Or(c.Citation.DOI, meta.ParseDOI(id))
	}
	return nil
}

// IsPackage reports whether the crate says that it holds a package.
func (c *Crate) IsPackage() bool { return c.parcel.File(c.prefix+loose.PackageFile) != nil }

// Package checks that the crate holds all of the package that it describes. read is told of the bytes as they are checked.
// It also returns the files that someone has added beside the package.
func (c *Crate) Package(ctx context.Context, read func(int64)) (_ *loose.Package, added []string, err error) {
	in := loose.Input{Parcel: c.parcel, Prefix: c.prefix}
	var tags []*parcel.File
	for _, f := range c.parcel.Below(c.prefix) {
		switch name := f.Path[len(c.prefix):]; {
		case name == metadataFile:
		case strings.HasPrefix(name, loose.PayloadDir+"/"):
			in.Payload = append(in.Payload, f)
		case loose.IsTag(name):
			tags = append(tags, f)
		default:
			added = append(added, name)
		}
	}
	c.spool, err = c.parcel.Spool(ctx, tags, maxTags)
	if err != nil {
		return nil, nil, err
	}
	err = c.parcel.Read(ctx, in.Payload, func(same []*parcel.File, r io.Reader) error {
		sum, err := layout.SumOf(io.TeeReader(r, parcel.Counting(io.Discard, read)))
		for _, f := range same {
			f.SHA256 = sum
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	in.Spool = c.spool
	p, err := loose.Open(ctx, in)
	if err != nil {
		return nil, nil, fmt.Errorf("%s is an RO-Crate, but %w", c.parcel.Name, err)
	}
	return p, added, nil
}

// StorePlain makes a package of the crate's files as they are.
func (c *Crate) StorePlain(ctx context.Context, w *repo.Writer) (*repo.Package, error) {
	if err := c.parcel.Store(ctx, w, c.parcel.Below(c.prefix)); err != nil {
		return nil, err
	}
	tree, err := w.PutTree(c.parcel.Lookup(strings.TrimSuffix(c.prefix, "/")))
	return &repo.Package{Description: repo.String(c.description), Inputs: tree}, err
}
