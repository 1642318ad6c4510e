// Package treefs shows a tree of a package as an io/fs file system. Symlinks are followed, and stay within the tree.
package treefs

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"sort"
	"syscall"
	"time"

	"example.org/reprise/internal/repo"
)

type treeFS struct {
	ctx     context.Context
	archive *repo.Archive
	root    *repo.Entry
	top     string
}

// New returns the files under the path top of the tree at root. They are read under ctx, and can seek.
func New(ctx context.Context, a *repo.Archive, root *repo.Entry, top string) fs.FS {
	return &treeFS{ctx, a, root, top}
}

func (t *treeFS) Open(name string) (fs.File, error) {
	if !fs.ValidPath(name) {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	e, _, err := t.archive.Resolve(t.ctx, t.root, t.top+"/"+name, true)
	switch {
	case errors.Is(err, syscall.ENOTDIR), errors.Is(err, syscall.ELOOP), err == nil && e.Type != repo.TypeDir && e.Type != repo.TypeFile:
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	case err != nil:
		return nil, err
	}
	about := info{e, path.Base(name)}
	if e.Type == repo.TypeDir {
		return &dir{tree: t, info: about}, nil
	}
	r, err := NewReader(t.ctx, t.archive, &e.Content)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return &file{r, about}, nil
}

// NewReader returns the verified bytes of c. It serves one goroutine, and holds one chunk.
func NewReader(ctx context.Context, a *repo.Archive, c *repo.Content) (*io.SectionReader, error) {
	chunks, err := a.Chunks(ctx, c)
	return io.NewSectionReader(&chunkReader{ctx: ctx, archive: a, content: c, chunks: chunks, held: -1}, 0, c.Size), err
}

type chunkReader struct {
	ctx     context.Context
	archive *repo.Archive
	content *repo.Content
	chunks  []repo.Chunk

	held int // the chunk that data is
	data []byte
}

func (r *chunkReader) ReadAt(p []byte, offset int64) (n int, err error) {
	i := sort.Search(len(r.chunks), func(i int) bool { return r.chunks[i].Offset+r.chunks[i].Size > offset })
	for ; n < len(p); i++ {
		if i == len(r.chunks) {
			return n, io.EOF
		}
		if i != r.held {
			r.data, err = r.archive.ReadChunk(r.ctx, r.content, r.chunks[i], r.data)
			if err != nil {
				r.held = -1
				return n, err
			}
			r.held = i
		}
		n += copy(p[n:], r.data[offset+int64(n)-r.chunks[i].Offset:])
	}
	return n, nil
}

type file struct {
	*io.SectionReader
	info info
}

func (f *file) Stat() (fs.FileInfo, error) { return f.info, nil }
func (*file) Close() error                 { return nil }

type dir struct {
	tree   *treeFS
	info   info
	listed bool
	rest   []fs.DirEntry
}

func (d *dir) Stat() (fs.FileInfo, error) { return d.info, nil }
func (*dir) Read([]byte) (int, error)     { return 0, syscall.EISDIR }
func (*dir) Close() error                 { return nil }

func (d *dir) ReadDir(n int) ([]fs.DirEntry, error) {
	if !d.listed {
		entries, err := d.tree.archive.ReadDir(d.tree.ctx, d.info.entry)
		if err != nil {
			return nil, err
		}
		for i := range entries {
			if e := &entries[i]; e.Type == repo.TypeDir || e.Type == repo.TypeFile || e.Type == repo.TypeSymlink {
				d.rest = append(d.rest, fs.FileInfoToDirEntry(info{e, string(e.Name)}))
			}
		}
		d.listed = true
	}
	if n > 0 && len(d.rest) == 0 {
		return nil, io.EOF
	} else if n <= 0 || n > len(d.rest) {
		n = len(d.rest)
	}
	part := d.rest[:n:n]
	d.rest = d.rest[n:]
	return part, nil
}

type info struct {
	entry *repo.Entry
	name  string
}

func (i info) Name() string       { return i.name }
func (i info) Size() int64        { return i.entry.Size }
func (i info) ModTime() time.Time { return i.entry.MTime.Time() }
func (i info) IsDir() bool        { return i.entry.Type == repo.TypeDir }
func (i info) Sys() any           { return nil }

func (i info) Mode() fs.FileMode {
	mode := fs.FileMode(i.entry.Mode & 0o777)
	switch i.entry.Type {
	case repo.TypeDir:
		return mode | fs.ModeDir
	case repo.TypeSymlink:
		return mode | fs.ModeSymlink
	}
	return mode
}
