package repo

import (
	"context"
	"fmt"

	"example.org/reprise/internal/host/hostfs"
)

// Visitor is told what packages are made of. It is the one walk
// that knows every kind of reference. Any function may be nil. A path starts with the tree's
// folder in the catalogue, as in "rootfs/usr/bin/env".
type Visitor struct {
	// Object is called for each use of an object, before it is read.
	Object func(h Hash, path string) error
	// Listing is called, after Object, for each page of a directory or chunk list.
	Listing func(h Hash) error
	// Stored is called for each file or stream whose content is in the archive, and for each of the [Archive.Pieces] of a trimmed file.
	Stored func(c *Content, path string) error
	// External is called for each file whose content lies elsewhere.
	External func(c *Content, path string) error
	// Unreadable decides about a package, directory or chunk list that cannot
	// be read. If it returns nil, the walk goes on without what lay below.
	Unreadable func(path string, err error) error
	// Everywhere walks a directory each time it occurs. Otherwise most are
	// walked only the first time that this Visitor meets them.
	Everywhere bool

	// An object that was seen as a file's content may yet be a directory too,
	// so Object's own memory cannot serve to prune the walk.
	seen  map[Hash]struct{}
	count int
}

// Past maxSeen directories, a visitor remembers only those with at least
// worthRemembering entries below them. That bounds its memory, and a walk of the others is short.
const (
	maxSeen          = 1 << 18
	worthRemembering = 256
)

// Visit walks the package id.
func (a *Archive) Visit(ctx context.Context, id Hash, v *Visitor) error {
	const path = "description.json"
	if v.seen == nil {
		v.seen = map[Hash]struct{}{}
	}
	v.count = 0
	if err := v.object(id, path); err != nil {
		return err
	}
	p, err := a.Load(ctx, id)
	if err != nil {
		return v.unreadable(ctx, path, err)
	}
	for _, t := range p.Trees() {
		if err := a.visitDir(ctx, t.Root.Tree, t.Folder, 0, v); err != nil {
			return err
		}
	}
	for i := range p.Runs {
		for _, c := range p.Runs[i].contents() {
			if err := a.visitContent(ctx, c.Content, fmt.Sprintf("run %d: %s", i+1, c.label), v); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *Visitor) object(h Hash, path string) error {
	if v.Object == nil {
		return nil
	}
	return v.Object(h, path)
}

func (v *Visitor) listing(h Hash, path string) error {
	if err := v.object(h, path); err != nil || v.Listing == nil {
		return err
	}
	return v.Listing(h)
}

func (v *Visitor) unreadable(ctx context.Context, path string, err error) error {
	if v.Unreadable == nil || ctx.Err() != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return v.Unreadable(path, err)
}

func (a *Archive) visitDir(ctx context.Context, h Hash, path string, depth int, v *Visitor) error {
	for !h.IsZero() {
		if _, seen := v.seen[h]; seen {
			return nil
		}
		if err := v.listing(h, path); err != nil {
			return err
		}
		before := v.count
		page, err := a.readDirPage(ctx, h)
		v.count += len(page.Entries)
		if depth > MaxDepth || v.count > MaxEntries {
			return fmt.Errorf("%.200s: %w", path, errTooLarge)
		}
		if err != nil {
			return v.unreadable(ctx, path, err)
		}
		for i := range page.Entries {
			e := &page.Entries[i]
			if !e.Tree.IsZero() {
				err = a.visitDir(ctx, e.Tree, hostfs.Join(path, string(e.Name)), depth+1, v)
			} else if e.Known() {
				err = a.visitContent(ctx, &e.Content, hostfs.Join(path, string(e.Name)), v)
			}
			if err != nil {
				return err
			}
		}
		if !v.Everywhere && (len(v.seen) < maxSeen || v.count-before >= worthRemembering) {
			v.seen[h] = struct{}{}
		}
		h = page.Next
	}
	return nil
}

func (a *Archive) visitContent(ctx context.Context, c *Content, path string, v *Visitor) error {
	var stopped error
	err := a.contentObjects(ctx, c, func(h Hash, isList bool) error {
		if isList {
			stopped = v.listing(h, path)
		} else {
			stopped = v.object(h, path)
		}
		return stopped
	})
	switch {
	case stopped != nil:
		return stopped
	case err != nil:
		return v.unreadable(ctx, path, err)
	case c.External() && v.External != nil:
		return v.External(c, path)
	case c.Trimmed != nil && v.Stored != nil:
		return a.visitPieces(ctx, c, path, v)
	case c.Known() && !c.External() && v.Stored != nil:
		return v.Stored(c, path)
	}
	return nil
}

// contentObjects calls fn for each object that c needs in the archive.
func (a *Archive) contentObjects(ctx context.Context, c *Content, fn func(h Hash, isList bool) error) error {
	if !c.Known() || c.Size == 0 {
		return nil
	}
	if c.Chunks.IsZero() && !c.External() {
		return fn(c.SHA256, false)
	}
	for h := c.Chunks; !h.IsZero(); {
		if err := fn(h, true); err != nil {
			return err
		}
		page, err := a.readChunkPage(ctx, h)
		if err != nil {
			return err
		}
		for i := 0; i < len(page.Chunks) && !c.External(); i++ {
			if c.Lacks(page.Chunks[i]) {
				continue
			}
			if err := fn(page.Chunks[i].SHA256, false); err != nil {
				return err
			}
		}
		h = page.Next
	}
	return nil
}
