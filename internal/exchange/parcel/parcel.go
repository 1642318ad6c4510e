// Package parcel reads and writes a tree of files that travels as a folder, a
// tar file or a zip file. It also reads the layers and the SquashFS of container images.
//
// What it reads is a stranger's. Open lists all of it and applies the limits, so
// a refusal comes before anything is stored. No member's name ever reaches this machine's file system.
package parcel

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"example.org/reprise/internal/repo"
)

// Parcel is a listed tree of files.
type Parcel struct {
	Name  string // for messages
	Root  *repo.Node
	Files []*File // the regular ones, in the order in which they lie
	// Packed says that it is one file, which cannot tell holes from zeros.
	Packed bool

	*tree
	source source
	budget *Budget
	close  func() error
}

// File is a regular file of a parcel.
type File struct {
	Path string
	*repo.Node

	same  *File // that holds the bytes, if this is a hard link in a tar file
	index int   // among its source's members
}

// source is one way of packing.
type source interface {
	list(ctx context.Context, t *tree) error
	// read passes the bytes of files, which are in order and have no links among them.
	read(ctx context.Context, files []*File, fn func(*File, io.Reader) error) error
}

// Options change what Open accepts.
type Options struct {
	// MaxSize bounds the bytes of all files together. 0 means the usual limit.
	MaxSize int64
	// FollowLinks lets a member lie behind a relative symlink to a folder of the parcel.
	FollowLinks bool
}

// ErrUnknown means that a file is neither a tar nor a zip file.
var ErrUnknown = errors.New("it is not a folder, a tar file or a zip file")

// Open lists the parcel at path. The caller closes it.
func Open(ctx context.Context, path string, o Options) (*Parcel, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case info.IsDir():
		root, err := os.OpenRoot(path)
		if err != nil {
			return nil, err
		}
		p := &Parcel{Name: path, source: folderSource{root}, budget: NewBudget(0, o.MaxSize), close: root.Close}
		return p.list(ctx, o)
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is read several times, so it must be a folder or a regular file", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	p, err := OpenPacked(ctx, path, f, info.Size(), o)
	if err != nil {
		f.Close()
		return nil, err
	}
	p.close = f.Close
	return p, nil
}

// OpenPacked is Open for the bytes of a tar or zip file.
func OpenPacked(ctx context.Context, name string, r io.ReaderAt, size int64, o Options) (*Parcel, error) {
	p := &Parcel{Name: name, Packed: true, budget: NewBudget(size, o.MaxSize)}
	var magic [4]byte
	_, _ = r.ReadAt(magic[:], 0) // a shorter file is no parcel
	if string(magic[:2]) != "PK" || magic[2] > 5 {
		p.source = tarSource{p.budget, func(_ context.Context, fn func(io.Reader) error) error { return fn(io.NewSectionReader(r, 0, size)) }}
		return p.list(ctx, o)
	}
	z, err := zip.NewReader(r, size)
	if err != nil {
		return nil, fmt.Errorf("%s is a zip file that is cut short or damaged (%w)", name, err)
	}
	p.source = zipSource{z}
	return p.list(ctx, o)
}

// Inner lists a tar file within p, which must stay open. Both draw on one limit.
func (p *Parcel) Inner(ctx context.Context, f *File, o Options) (*Parcel, error) {
	stream := func(ctx context.Context, fn func(io.Reader) error) error {
		return p.source.read(ctx, []*File{f.holder()}, func(_ *File, r io.Reader) error { return fn(r) })
	}
	inner := &Parcel{Name: p.Name + ": " + f.Path, Packed: true, budget: p.budget, source: tarSource{p.budget, stream}}
	return inner.list(ctx, o)
}

func (p *Parcel) list(ctx context.Context, o Options) (*Parcel, error) {
	p.tree = newTree(p.budget, o.FollowLinks)
	if err := p.source.list(ctx, p.tree); err != nil {
		p.Close()
		return nil, fmt.Errorf("%s: %w", p.Name, err)
	}
	p.Root, p.Files = p.root, p.files
	return p, nil
}

// Close releases the parcel.
func (p *Parcel) Close() {
	if p.close != nil {
		_ = p.close() // it was only read
	}
}

func (f *File) holder() *File {
	if f.same != nil {
		return f.same
	}
	return f
}

// Read passes fn the bytes of each of files, perhaps to several calls at once. Hard links
// that share their bytes come in one call. A reader fails unless it has just the size that was listed.
func (p *Parcel) Read(ctx context.Context, files []*File, fn func(same []*File, r io.Reader) error) error {
	err := p.readUnnamed(ctx, files, fn)
	if _, ours := errors.AsType[*repo.WriteError](err); err != nil && !ours {
		return fmt.Errorf("%s: %w", p.Name, err)
	}
	return err
}

// readUnnamed is Read, with errors that do not name the parcel.
func (p *Parcel) readUnnamed(ctx context.Context, files []*File, fn func(same []*File, r io.Reader) error) error {
	groups := map[*File][]*File{}
	var holders []*File
	var total int64
	for _, f := range files {
		h := f.holder()
		if groups[h] == nil {
			holders, total = append(holders, h), addSizes(total, h.Size)
		}
		groups[h] = append(groups[h], f)
	}
	// Only now is it known which of a folder's holes will be read.
	if total > p.budget.limit() {
		return p.budget.exceeded()
	}
	if len(holders) == 0 {
		return nil
	}
	slices.SortFunc(holders, func(a, b *File) int { return a.index - b.index })
	return p.source.read(ctx, holders, func(f *File, r io.Reader) error {
		if err := fn(groups[f], &exactReader{ctx, r, f.Size}); err != nil {
			return fmt.Errorf("%s: %w", groups[f][0].Path, err)
		}
		return nil
	})
}

// ReadAll returns the bytes of a file of at most limit bytes.
func (p *Parcel) ReadAll(ctx context.Context, f *File, limit int64) (data []byte, err error) {
	if f.Size > limit {
		return nil, fmt.Errorf("%s: %s has %d bytes, past the limit of %d", p.Name, f.Path, f.Size, limit)
	}
	err = p.Read(ctx, []*File{f}, func(_ []*File, r io.Reader) (err error) {
		data, err = io.ReadAll(r)
		return err
	})
	return data, err
}

// Store puts the bytes of files into an archive, and notes their content in their nodes.
func (p *Parcel) Store(ctx context.Context, w *repo.Writer, files []*File) error {
	return p.Read(ctx, files, func(same []*File, r io.Reader) error {
		c, err := w.Put(ctx, r)
		for _, f := range same {
			if err == nil && f.Known() && f.SHA256 != c.SHA256 {
				err = ErrChanged
			}
			f.Content = c
		}
		return err
	})
}

// ErrChanged means that a parcel is no longer what was listed or verified.
var ErrChanged = errors.New("it has changed while it was being read")

type exactReader struct {
	ctx  context.Context
	r    io.Reader
	left int64
}

func (e *exactReader) Read(p []byte) (int, error) {
	if err := e.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := e.r.Read(p)
	if e.left -= int64(n); e.left < 0 || e.left > 0 && err == io.EOF {
		return 0, ErrChanged
	}
	return n, err
}
