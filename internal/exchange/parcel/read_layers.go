package parcel

import (
	"archive/tar"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/opencontainers/go-digest"

	"example.org/reprise/internal/repo"
)

// Layer is a tar file within a parcel, perhaps compressed, that changes the layers below it.
type Layer struct {
	File     *File
	Packed   digest.Digest // of the file; may be empty
	Unpacked digest.Digest // of the tar file in it
}

// ErrChecksum means that a part of an input is not what the rest says it is.
var ErrChecksum = errors.New("it does not have its checksum: copy or download it again")

// Stack verifies the layers of a container image in p, which must stay open, and lists the
// tree that they make, the lowest first. read is told of their unpacked bytes.
func (p *Parcel) Stack(ctx context.Context, layers []Layer, read func(int64)) (*Parcel, error) {
	s := &stackSource{outer: p, layers: layers, progress: read, budget: NewBudget(p.budget.packed, p.budget.given)}
	stack := &Parcel{Name: p.Name, Packed: true, budget: s.budget, source: s}
	return stack.list(ctx, Options{})
}

// member is a header of a layer.
type member struct {
	path     []string
	entry    repo.Entry
	hardLink []string // the path that it stands for, if it is one
	layer    *File
	number   int // within that
}

type stackSource struct {
	outer    *Parcel
	layers   []Layer
	progress func(int64)
	holders  []*member // of the regular files that are left, by their index

	mu      sync.Mutex // layers are read at once
	budget  *Budget
	counter tree // applies the limits to the members of all layers together
}

// each reads the given layers whole, in one pass over the outer parcel. It fails for one whose digests are wrong.
func (s *stackSource) each(ctx context.Context, layers []Layer, unpacked func(int64) error, fn func(layer *File, number int, h *tar.Header, r io.Reader) error) error {
	files := make([]*File, len(layers))
	for i, l := range layers {
		files[i] = l.File.holder()
	}
	return s.outer.readUnnamed(ctx, files, func(same []*File, r io.Reader) error {
		packedSum, tarSum := digest.SHA256.Digester(), digest.SHA256.Digester()
		r = io.TeeReader(r, packedSum.Hash())
		err := eachHeader(r, spending{tarSum.Hash(), unpacked}, func(number int, h *tar.Header, content io.Reader) error { return fn(same[0], number, h, content) })
		if _, failed := io.Copy(io.Discard, r); failed != nil {
			return cmp.Or(err, failed)
		}
		for _, l := range layers {
			if l.File.holder() == same[0] && (l.Packed != "" && l.Packed != packedSum.Digest() || err == nil && l.Unpacked != tarSum.Digest()) {
				return ErrChecksum
			}
		}
		return err
	})
}

// eachHeader reads a tar file that may be empty or lack its end marker, as layers do. tee gets all its unpacked bytes.
func eachHeader(packed io.Reader, tee io.Writer, fn func(number int, h *tar.Header, r io.Reader) error) error {
	r, release, err := decompress(packed)
	if err != nil {
		return explain(err)
	}
	defer release()
	r = io.TeeReader(r, tee)
	for number, members := 0, tar.NewReader(r); ; number++ {
		h, err := members.Next()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, r)
			return explain(err)
		} else if err != nil {
			return explain(err)
		}
		if err := fn(number, h, members); err != nil {
			return err
		}
	}
}

// spending is a writer that fails once spend does.
type spending struct {
	io.Writer
	spend func(int64) error
}

func (s spending) Write(p []byte) (int, error) {
	if err := s.spend(int64(len(p))); err != nil {
		return 0, err
	}
	return s.Writer.Write(p)
}

func (s *stackSource) list(ctx context.Context, t *tree) error {
	listed := map[*File][]*member{}
	streams := NewBudget(s.budget.packed, s.budget.given) // bounds what lies between the files, too
	unpacked := func(n int64) error {
		s.progress(n)
		s.mu.Lock()
		defer s.mu.Unlock()
		return streams.Spend(n)
	}
	err := s.each(ctx, s.layers, unpacked, func(layer *File, number int, h *tar.Header, _ io.Reader) error {
		m, err := memberOf(h)
		if err != nil || m == nil {
			return err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		m.layer, m.number, listed[layer] = layer, number, append(listed[layer], m)
		return cmp.Or(s.counter.count(len(h.Name)+len(h.Linkname)), s.budget.Spend(m.entry.Size))
	})
	if err != nil {
		return err
	}
	top := newOverlay()
	for _, l := range s.layers {
		if err := top.apply(ctx, listed[l.File.holder()]); err != nil {
			return fmt.Errorf("%s: %w", l.File.Path, err)
		}
	}
	defer t.countLinks()
	return s.enter(t, "", top.root, map[*member]string{})
}

// memberOf returns nil for a header that stands for no file.
func memberOf(h *tar.Header) (m *member, err error) {
	if h.Typeflag == tar.TypeXGlobalHeader {
		return nil, nil
	}
	m = &member{}
	m.path, err = split(strings.TrimLeft(h.Name, "/")) // a layer's top is /
	switch {
	case err != nil:
	case h.Typeflag == tar.TypeLink:
		m.hardLink, err = split(strings.TrimLeft(h.Linkname, "/"))
	default:
		m.entry, err = entryOf(h)
		m.entry.Xattrs = xattrsOf(h)
	}
	return m, err
}

func xattrsOf(h *tar.Header) (xattrs []repo.Xattr) {
	for _, key := range slices.Sorted(maps.Keys(h.PAXRecords)) {
		name, isXattr := strings.CutPrefix(key, "SCHILY.xattr.")
		if x := (repo.Xattr{Name: repo.String(name), Value: repo.String(h.PAXRecords[key])}); isXattr && x.Portable() {
			xattrs = append(xattrs, x)
		}
	}
	return xattrs
}

// enter lists what the layers have left at path. first has the first path of each regular file.
func (s *stackSource) enter(t *tree, path string, n *overlaid, first map[*member]string) error {
	index := len(s.holders)
	if other, seen := first[n.member]; seen {
		return t.link(path, other, index)
	}
	if n.entry.Type == repo.TypeFile {
		first[n.member], s.holders = path, append(s.holders, n.member)
	}
	_, err := t.add(path, n.entry, index)
	for _, name := range slices.Sorted(maps.Keys(n.children)) {
		if err == nil {
			err = s.enter(t, join(path, name), n.children[name], first)
		}
	}
	return err
}

func (s *stackSource) read(ctx context.Context, files []*File, fn func(*File, io.Reader) error) error {
	wanted := map[*File]map[int]*File{}
	for _, f := range files {
		m := s.holders[f.index]
		if wanted[m.layer] == nil {
			wanted[m.layer] = map[int]*File{}
		}
		wanted[m.layer][m.number] = f
	}
	layers := slices.DeleteFunc(slices.Clone(s.layers), func(l Layer) bool { return wanted[l.File.holder()] == nil })
	return s.each(ctx, layers, func(int64) error { return nil }, func(layer *File, number int, _ *tar.Header, r io.Reader) error {
		if f := wanted[layer][number]; f != nil {
			return fn(f, r)
		}
		return nil
	})
}
