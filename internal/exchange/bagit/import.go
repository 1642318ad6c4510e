package bagit

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"example.org/reprise/internal/exchange/loose"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
)

// IsPackage reports whether the bag says that it holds a package.
func (b *Bag) IsPackage() bool { return b.tag(loose.PackageFile) != nil }

// Package checks that a valid bag holds all of the package that it describes, and nothing else.
func (b *Bag) Package(ctx context.Context) (*loose.Package, error) {
	p, err := loose.Open(ctx, loose.Input{Parcel: b.parcel, Prefix: b.prefix, Payload: b.payload, Spool: b.spool})
	if err != nil {
		return nil, &InvalidError{fmt.Errorf("%s is a valid bag, but %w", b.parcel.Name, err)}
	}
	return p, nil
}

// Name returns the name that an exported bag gives its package, or nothing.
func (b *Bag) Name() string { return b.Info(nameLabel) }

// Fields returns what bag-info.txt says of the content, as metadata. A label that is repeated has a line for each value.
func (b *Bag) Fields() meta.Fields {
	ofTheBag := []string{"payload-oxum", "bag-size", "package-size"}
	if b.IsPackage() { // which says these itself
		ofTheBag = append(ofTheBag, "bag-software-agent", "bagging-date", "external-identifier", "external-description", meta.Key(nameLabel))
	}
	values := map[string][]string{}
	for _, f := range b.info {
		if key := meta.KeyFrom(f.label); f.value != "" && !slices.Contains(ofTheBag, key) {
			// A long value is folded into lines, which are no lines of its own.
			values[key] = append(values[key], strings.ToValidUTF8(strings.ReplaceAll(f.value, "\n", " "), "\ufffd"))
		}
	}
	fields := meta.Fields{}
	for key, all := range values {
		fields[key] = strings.Join(all, "\n")
	}
	return fields
}

// StorePlain makes a package of a valid bag as it is: its payload is the root file system, and its tag files are a part.
func (b *Bag) StorePlain(ctx context.Context, w *repo.Writer) (*repo.Package, error) {
	err := b.parcel.Store(ctx, w, b.parcel.Below(b.prefix))
	if err != nil {
		return nil, err
	}
	p := &repo.Package{Description: repo.String(b.Info("External-Description")), Parts: []repo.Part{{Role: "bagit"}}}
	payload, tags := b.parcel.Lookup(b.prefix+payloadDir), *b.root()
	tags.Children = slices.DeleteFunc(slices.Clone(tags.Children), func(n *repo.Node) bool { return n == payload })
	p.Inputs, err = w.PutTree(payload)
	if err != nil {
		return nil, err
	}
	p.Parts[0].Tree, err = w.PutTree(&tags)
	return p, err
}
