// Package bundle writes and reads one-file bundles: the reprise program, followed
// by a zip file that holds an ordinary archive with one package. unzip reads it too.
package bundle

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"example.org/reprise/internal/exchange/parcel"
	"example.org/reprise/internal/preserve/meta"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

const (
	// A bundle ends in the zip file's comment: this, with the length of the program.
	trailerFormat = "reprise bundle 1, after %012d bytes\n"
	trailerSize   = len("reprise bundle 1, after 000000000000 bytes\n")
)

// ErrNotBundle means that a file does not end as a bundle does.
var ErrNotBundle = errors.New("it is not a bundle")

// Bundle is an open bundle.
type Bundle struct {
	*repo.Archive
	Version repo.Version

	files fs.FS
	size  int64
}

// programSize returns where the program of a bundle ends.
func programSize(r io.ReaderAt, size int64) (n int64, err error) {
	var trailer [trailerSize]byte
	if _, err := r.ReadAt(trailer[:], size-int64(trailerSize)); err != nil {
		return 0, ErrNotBundle
	}
	if _, err := fmt.Sscanf(string(trailer[:]), "reprise bundle 1, after %d bytes\n", &n); err != nil || n < 0 || n > size {
		return 0, ErrNotBundle
	}
	return n, nil
}

// Open reads the bundle in r, which must stay open. Nothing in it is executed.
func Open(name string, r io.ReaderAt, size int64) (*Bundle, error) {
	if _, err := programSize(r, size); err != nil {
		return nil, err
	}
	z, err := zip.NewReader(r, size)
	if err != nil {
		return nil, fmt.Errorf("the bundle %s is damaged (%w): copy or download it again", name, err)
	}
	b := &Bundle{files: z, size: size}
	b.Archive, err = repo.OpenFS(name, z)
	if err != nil {
		return nil, err
	}
	versions, err := b.Versions(repo.Name{})
	if err == nil && len(versions) != 1 {
		err = fmt.Errorf("it holds %d packages, not one", len(versions))
	}
	if err == nil {
		b.Version, err = versions[0], versions[0].Damage
	}
	if err != nil {
		return nil, fmt.Errorf("the bundle %s is damaged: %w", name, err)
	}
	return b, nil
}

// Token returns the audit token of the bundle's package, or nil.
func (b *Bundle) Token() ([]byte, error) {
	return b.read(layout.TokenPath(b.Version.ID), layout.MaxTokenSize)
}

// citationFile has metadata as `reprise meta get` prints it.
const citationFile = "CITATION.txt"

// Citation returns the title, creators, licence and DOI that the package was exported with.
func (b *Bundle) Citation() (meta.Citation, error) {
	text, err := b.read(citationFile, 2*meta.MaxBytes)
	if err != nil {
		return meta.Citation{}, err
	}
	fields, err := meta.ParseText(citationFile, string(text))
	return fields.Citation(), err
}

// read returns nil for a file that is not there.
func (b *Bundle) read(name string, limit int64) ([]byte, error) {
	f, err := b.files.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, limit))
}

// eachObject passes fn the verified bytes of each object of a package, once.
func eachObject(ctx context.Context, a *repo.Archive, id repo.Hash, fn func(h repo.Hash, data []byte) error) error {
	seen := map[repo.Hash]bool{}
	var buf []byte
	return a.Visit(ctx, id, &repo.Visitor{Object: func(h repo.Hash, path string) (err error) {
		if seen[h] {
			return nil
		}
		seen[h] = true
		buf, err = a.Object(ctx, h, buf)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		return fn(h, buf)
	}})
}

// Verify reads all of the package, and applies the limits on a stranger's. maxSize is as in package parcel.
func (b *Bundle) Verify(ctx context.Context, maxSize int64, read func(int64)) error {
	budget := parcel.NewBudget(b.size, maxSize)
	err := eachObject(ctx, b.Archive, b.Version.ID, func(_ repo.Hash, data []byte) error {
		read(int64(len(data)))
		return budget.Spend(int64(len(data)))
	})
	if err == nil {
		err = b.Check(ctx, b.Version.ID)
	}
	if err != nil {
		return fmt.Errorf("the bundle %s: %w", b.Dir(), err)
	}
	return nil
}

// Store puts all of the package into an archive.
func (b *Bundle) Store(ctx context.Context, w *repo.Writer) error {
	return eachObject(ctx, b.Archive, b.Version.ID, func(_ repo.Hash, data []byte) error {
		_, err := w.PutObject(data)
		return err
	})
}
