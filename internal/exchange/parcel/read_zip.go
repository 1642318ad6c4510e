package parcel

import (
	"archive/zip"
	"context"
	"fmt"
	"io"
	"io/fs"
	"math"
	"strings"
	"unicode/utf8"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/encoding/charmap"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

type zipSource struct{ *zip.Reader }

// From the zip specification.
const (
	madeOnUnix    = 3
	madeOnMacOS   = 19
	flagEncrypted = 1
)

// zipName undoes what Windows tools do to a name.
func zipName(f *zip.File) string {
	name := f.Name
	if system := f.CreatorVersion >> 8; system == madeOnUnix || system == madeOnMacOS {
		return name
	}
	if !utf8.ValidString(name) {
		name, _ = charmap.CodePage437.NewDecoder().String(name) // every byte has a meaning
	}
	return strings.ReplaceAll(name, `\`, "/")
}

func (s zipSource) list(ctx context.Context, t *tree) error {
	for index, f := range s.File {
		name, mode := zipName(f), f.Mode()
		e := repo.Entry{Type: repo.TypeFile, Mode: repo.Mode(mode.Perm()), MTime: repo.TimeOf(f.Modified)}
		size := int64(min(f.UncompressedSize64, math.MaxInt64))
		if err := t.budget.Spend(size); err != nil {
			return err
		}
		switch {
		case f.Flags&flagEncrypted != 0:
			return fmt.Errorf("%.300q is encrypted: unpack it first", name)
		case mode.IsDir() || strings.HasSuffix(name, "/"):
			e.Type, e.Mode = repo.TypeDir, e.Mode|0o111
		case mode&fs.ModeSymlink != 0:
			target, err := readLink(f)
			if err != nil {
				return fmt.Errorf("%.300q: %w", name, err)
			}
			e.Type, e.Target, e.Size = repo.TypeSymlink, repo.String(target), int64(len(target))
		default:
			e.Size = size
		}
		if _, err := t.add(name, e, index); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func readLink(f *zip.File) ([]byte, error) {
	r, err := f.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(io.LimitReader(r, MaxPath))
}

func (s zipSource) read(ctx context.Context, files []*File, fn func(*File, io.Reader) error) error {
	return readEach(ctx, files, fn, func(f *File) (io.ReadCloser, error) { return s.File[f.index].Open() })
}

// readEach reads files that can be opened in any order.
func readEach(ctx context.Context, files []*File, fn func(*File, io.Reader) error, open func(*File) (io.ReadCloser, error)) error {
	g, failed := errgroup.WithContext(ctx)
	g.SetLimit(layout.Workers())
	for _, f := range files {
		if failed.Err() != nil {
			break
		}
		g.Go(func() error {
			r, err := open(f)
			if err != nil {
				return fmt.Errorf("%s: %w", f.Path, err)
			}
			defer r.Close()
			return fn(f, r)
		})
	}
	if err := g.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}
