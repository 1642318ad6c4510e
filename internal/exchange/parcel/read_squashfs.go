package parcel

import (
	"context"
	"fmt"
	"io"

	"example.org/reprise/internal/exchange/squashfs"
	"example.org/reprise/internal/repo"
)

// OpenSquashFS is [Open] for the bytes of a SquashFS file system.
func OpenSquashFS(ctx context.Context, name string, r *io.SectionReader, o Options) (*Parcel, error) {
	files, err := squashfs.Open(r)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	p := &Parcel{Name: name, Packed: true, budget: NewBudget(r.Size(), o.MaxSize), source: &squashSource{FS: files}}
	return p.list(ctx, o)
}

type squashSource struct {
	*squashfs.FS
	inodes []*squashfs.Inode // of the regular files, by their index
}

func (s *squashSource) list(ctx context.Context, t *tree) error {
	defer t.countLinks()
	linked := map[int64]string{}
	return s.Walk(func(path string, n *squashfs.Inode) error {
		index, e := len(s.inodes), n.Entry
		if first, seen := linked[n.Place]; seen {
			return t.link(path, first, index)
		}
		if e.Links > 1 {
			linked[n.Place] = path
		}
		e.Links = 0
		if _, err := t.add(path, e, index); err != nil || e.Type != repo.TypeFile {
			return err
		}
		s.inodes = append(s.inodes, n)
		if err := t.budget.Spend(e.Size); err != nil {
			return err
		}
		return ctx.Err()
	})
}

func (s *squashSource) read(ctx context.Context, files []*File, fn func(*File, io.Reader) error) error {
	return readEach(ctx, files, fn, func(f *File) (io.ReadCloser, error) { return io.NopCloser(s.Open(s.inodes[f.index])), nil })
}
