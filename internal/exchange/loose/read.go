package loose

import (
	"bufio"
	"cmp"
	"context"
	"crypto/sha256"
	"embed"
	"errors"
	"fmt"
	"io"
	"slices"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Input is files that are said to be a package.
type Input struct {
	Parcel  *parcel.Parcel
	Prefix  string         // of the files within the parcel
	Payload []*parcel.File // with their SHA-256
	Spool   *parcel.Spool  // has the files for which IsTag is true
}

// IsTag reports whether a path is that of a file that makes the payload a package.
func IsTag(name string) bool { return name == PackageFile || name == TreeFile || name == TokenFile }

func (in Input) tag(name string) *io.SectionReader {
	if f := in.Parcel.File(in.Prefix + name); f != nil {
		return in.Spool.Open(f)
	}
	return nil
}

// Package is a package that has been checked. The payload is matched to it
// by content, so it does not matter what other systems have done to the names.
type Package struct {
	ID    repo.Hash
	Token []byte // may be nil

	in       Input
	view     *repo.Archive // has the package and its listings, and no content
	objects  map[repo.Hash]*io.SectionReader
	listings []repo.Hash
	wanted   map[repo.Hash][]repo.Content // by SHA-256; several if it was cut in several ways
}

// ErrNotThePackage means that the payload has been changed since it was exported.
var ErrNotThePackage = errors.New("not the package that it describes")

// Open checks that in, which has a [PackageFile], holds all of that package and nothing else.
func Open(ctx context.Context, in Input) (*Package, error) {
	p := &Package{in: in, objects: map[repo.Hash]*io.SectionReader{}, wanted: map[repo.Hash][]repo.Content{}}
	if err := p.load(ctx); err != nil {
		// Not wrapped: what the input lacks is no damage to an archive.
		return nil, fmt.Errorf("%w: %s", ErrNotThePackage, err.Error())
	}
	return p, nil
}

func readSmall(r *io.SectionReader, name string, limit int64) ([]byte, error) {
	if r.Size() > limit {
		return nil, fmt.Errorf("%s is past the limit of %d bytes", name, limit)
	}
	return io.ReadAll(io.NewSectionReader(r, 0, r.Size()))
}

func (p *Package) load(ctx context.Context) error {
	data, err := readSmall(p.in.tag(PackageFile), PackageFile, layout.MaxObjectSize)
	if r := p.in.tag(TokenFile); r != nil && err == nil {
		p.Token, err = readSmall(r, TokenFile, layout.MaxTokenSize)
	}
	if err != nil {
		return err
	}
	p.ID = layout.Sum(data)
	p.objects[p.ID] = p.in.tag(PackageFile)
	if err := p.indexTree(); err != nil {
		return err
	}
	empty, err := repo.OpenFS(p.in.Parcel.Name, embed.FS{})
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

func (p *Package) object(h repo.Hash) ([]byte, error) {
	if r := p.objects[h]; r != nil {
		return readSmall(r, TreeFile, layout.MaxObjectSize)
	}
	return nil, fmt.Errorf("%s lacks the object %s", TreeFile, h.Short())
}

func (p *Package) indexTree() error {
	tree := p.in.tag(TreeFile)
	if tree == nil {
		return errors.New("it has no " + TreeFile)
	}
	lines := bufio.NewReaderSize(tree, 64<<10)
	for start, end, sum := int64(0), int64(0), sha256.New(); ; {
		part, err := lines.ReadSlice('\n')
		sum.Write(part)
		switch end += int64(len(part)); {
		case err == io.EOF:
			return nil
		case errors.Is(err, bufio.ErrBufferFull):
		case err != nil:
			return err
		case len(p.objects) > parcel.MaxMembers:
			return fmt.Errorf("%s is past the limit of %d lines", TreeFile, parcel.MaxMembers)
		default:
			p.objects[repo.Hash(sum.Sum(nil))], start = io.NewSectionReader(tree, start, end-start), end
			sum.Reset()
		}
	}
}

func (p *Package) match(ctx context.Context) error {
	sizes := map[repo.Hash]int64{}
	for _, f := range p.in.Payload {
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
	for _, f := range p.in.Payload {
		if p.wanted[f.SHA256] == nil {
			err = cmp.Or(err, fmt.Errorf("%s is not part of it", f.Path[len(p.in.Prefix):]))
		}
	}
	return err
}

// Store puts all of the package into an archive.
func (p *Package) Store(ctx context.Context, w *repo.Writer) error {
	for round := 0; ; round++ {
		var files []*parcel.File
		taken := map[repo.Hash]bool{}
		for _, f := range p.in.Payload {
			if round < len(p.wanted[f.SHA256]) && !taken[f.SHA256] {
				taken[f.SHA256], files = true, append(files, f)
			}
		}
		if len(files) == 0 {
			break
		}
		err := p.in.Parcel.Read(ctx, files, func(same []*parcel.File, r io.Reader) error {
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
func (p *Package) storeContent(ctx context.Context, w *repo.Writer, c *repo.Content, r io.Reader) error {
	chunks, err := p.view.Chunks(ctx, c)
	if err != nil {
		return err
	}
	var buf []byte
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
			return errors.New("it does not have the chunks that " + TreeFile + " gives")
		}
	}
	return nil
}
