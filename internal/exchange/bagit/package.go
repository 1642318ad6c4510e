package bagit

import (
	"bufio"
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Packaged is the package that an exported bag holds. The payload is matched
// to it by content, so it does not matter what other systems have done to the names.
type Packaged struct {
	ID    repo.Hash
	Name  string // as the bag gives it; may be empty
	Token []byte // may be nil

	bag      *Bag
	view     *repo.Archive // has the package and its listings, and no content
	objects  map[repo.Hash]*io.SectionReader
	listings []repo.Hash
	wanted   map[repo.Hash][]repo.Content // by SHA-256; several if it was cut in several ways
}

// ErrNotThePackage means that the payload of a valid bag has been changed since it was exported.
var ErrNotThePackage = errors.New("not the package that it describes")

// IsPackage reports whether the bag says that it holds a package.
func (b *Bag) IsPackage() bool { return b.tag(packageFile) != nil }

// Package checks that a valid bag holds all of the package that it describes, and nothing else.
func (b *Bag) Package(ctx context.Context) (*Packaged, error) {
	p := &Packaged{bag: b, Name: b.Info(nameLabel), objects: map[repo.Hash]*io.SectionReader{}, wanted: map[repo.Hash][]repo.Content{}}
	if err := p.load(ctx); err != nil {
		// Not wrapped: what the bag lacks is no damage to an archive.
		return nil, &InvalidError{fmt.Errorf("%s is a valid bag, but %w: %s", b.parcel.Name, ErrNotThePackage, err.Error())}
	}
	return p, nil
}

func readSmall(r *io.SectionReader, name string, limit int64) ([]byte, error) {
	if r.Size() > limit {
		return nil, fmt.Errorf("%s is past the limit of %d bytes", name, limit)
	}
	return io.ReadAll(io.NewSectionReader(r, 0, r.Size()))
}

func (p *Packaged) load(ctx context.Context) error {
	data, err := readSmall(p.bag.tag(packageFile), packageFile, layout.MaxObjectSize)
	if r := p.bag.tag(tokenFile); r != nil && err == nil {
		p.Token, err = readSmall(r, tokenFile, layout.MaxTokenSize)
	}
	if err != nil {
		return err
	}
	p.ID = layout.Sum(data)
	p.objects[p.ID] = p.bag.tag(packageFile)
	if err := p.indexTree(); err != nil {
		return err
	}
	empty, err := repo.OpenFS(p.bag.parcel.Name, embed.FS{})
	if err != nil {
		return err
	}
	p.view = empty.WithSpare(func(_ context.Context, lack *repo.DamageError) ([]byte, error) {
		data, err := p.object(lack.Hash)
		return layout.RawFrame(data), err
	})
	if err := p.view.Check(ctx, p.ID); err != nil {
		return err
	}
	return p.match(ctx)
}

func (p *Packaged) object(h repo.Hash) ([]byte, error) {
	if r := p.objects[h]; r != nil {
		return readSmall(r, treeFile, layout.MaxObjectSize)
	}
	return nil, fmt.Errorf("%s lacks the object %s", treeFile, h.Short())
}

func (p *Packaged) indexTree() error {
	tree := p.bag.tag(treeFile)
	if tree == nil {
		return errors.New("it has no " + treeFile)
	}
	lines := bufio.NewReaderSize(tree, 64<<10)
	for start, end, sum := int64(0), int64(0), written[0].new(); ; {
		part, err := lines.ReadSlice('\n')
		sum.Write(part)
		switch end += int64(len(part)); {
		case err == io.EOF:
			return nil
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil:
			return err
		case len(p.objects) > parcel.MaxMembers:
			return fmt.Errorf("%s is past the limit of %d lines", treeFile, parcel.MaxMembers)
		default:
			p.objects[repo.Hash(sum.Sum(nil))], start = io.NewSectionReader(tree, start, end-start), end
			sum.Reset()
		}
	}
}

func (p *Packaged) match(ctx context.Context) error {
	sizes := map[repo.Hash]int64{}
	for _, f := range p.bag.payload {
		sizes[f.SHA256] = f.Size
	}
	err := p.view.Visit(ctx, p.ID, &repo.Visitor{
		Listing: func(h repo.Hash) error {
			p.listings = append(p.listings, h)
			return nil
		},
		Stored: func(c *repo.Content, path string) error {
			if size, ok := sizes[c.SHA256]; c.Size > 0 && (!ok || size != c.Size) {
				return fmt.Errorf("the payload lacks the content of %s", path)
			}
			if !slices.ContainsFunc(p.wanted[c.SHA256], func(old repo.Content) bool { return old.Chunks == c.Chunks }) {
				p.wanted[c.SHA256] = append(p.wanted[c.SHA256], *c)
			}
			return nil
		},
	})
	for _, f := range p.bag.payload {
		if p.wanted[f.SHA256] == nil {
			err = cmp.Or(err, fmt.Errorf("%s is no part of it", p.bag.name(f)))
		}
	}
	return err
}

// Store puts all of the package into an archive.
func (p *Packaged) Store(ctx context.Context, w *repo.Writer) error {
	for round := 0; ; round++ {
		var files []*parcel.File
		taken := map[repo.Hash]bool{}
		for _, f := range p.bag.payload {
			if round < len(p.wanted[f.SHA256]) && !taken[f.SHA256] {
				taken[f.SHA256], files = true, append(files, f)
			}
		}
		if len(files) == 0 {
			break
		}
		err := p.bag.parcel.Read(ctx, files, func(same []*parcel.File, r io.Reader) error {
			return p.storeContent(ctx, w, &p.wanted[same[0].SHA256][round], r)
		})
		if err != nil {
			return err
		}
	}
	for _, h := range append(p.listings, p.ID) {
		data, err := p.object(h)
		if err == nil {
			_, err = w.PutObject(data)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// storeContent cuts r where the package's chunk list does, which need not be where this version would.
func (p *Packaged) storeContent(ctx context.Context, w *repo.Writer, c *repo.Content, r io.Reader) error {
	chunks, err := p.view.Chunks(ctx, c)
	if err != nil {
		return err
	}
	pooled := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(pooled)
	buf := pooled[:]
	for _, chunk := range chunks {
		if chunk.Size > layout.MaxObjectSize {
			return fmt.Errorf("it is one object, and past the limit of %d bytes", layout.MaxObjectSize)
		}
		buf = slices.Grow(buf[:0], int(chunk.Size))[:chunk.Size]
		if _, err := io.ReadFull(r, buf); err != nil {
			return err
		}
		if h, err := w.PutObject(buf); err != nil {
			return err
		} else if h != chunk.SHA256 {
			return errors.New("it does not have the chunks that " + treeFile + " gives")
		}
	}
	return nil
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
