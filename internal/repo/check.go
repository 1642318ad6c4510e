package repo

import (
	"context"
	"fmt"

	"example.org/reprise/internal/host/hostfs"
)

// Check reads the directories and chunk lists of a stranger's package, and refuses one that is
// malformed or past the limits. Shared directories are read once, so that is quick however large they make the tree.
func (a *Archive) Check(ctx context.Context, id Hash) error {
	p, err := a.Load(ctx, id)
	if err != nil {
		return err
	}
	c := checker{archive: a, dirs: map[Hash]extent{}, lists: map[Hash]int64{}}
	for _, t := range p.Trees() {
		if _, err := c.dir(ctx, &t.Root, t.Folder, 0); err != nil {
			return err
		}
	}
	for i := range p.Runs {
		for _, content := range p.Runs[i].contents() {
			if err := c.content(ctx, content.Content); err != nil {
				return fmt.Errorf("run %d: %s: %w", i+1, content.label, err)
			}
		}
	}
	return nil
}

type checker struct {
	archive *Archive
	dirs    map[Hash]extent
	lists   map[Hash]int64 // the size that each chunk list covers
}

type extent struct{ entries, levels int }

func (c *checker) dir(ctx context.Context, dir *Entry, path string, depth int) (extent, error) {
	x, known := c.dirs[dir.Tree]
	if depth+x.levels > MaxDepth {
		return x, errTooLarge
	}
	if known || dir.Tree.IsZero() {
		return x, nil
	}
	entries, err := c.archive.ReadDir(ctx, dir)
	if err != nil {
		return x, fmt.Errorf("%.300s: %w", path, err)
	}
	for i := range entries {
		e := &entries[i]
		if err := c.content(ctx, &e.Content); err != nil {
			return x, fmt.Errorf("%.300s/%s: %w", path, e.Name, err)
		}
		below, err := c.dir(ctx, e, hostfs.Join(path[:min(len(path), 300)], string(e.Name)), depth+1)
		if err != nil {
			return x, err
		}
		if x = (extent{x.entries + 1 + below.entries, max(x.levels, 1+below.levels)}); x.entries > MaxEntries {
			return x, errTooLarge
		}
	}
	c.dirs[dir.Tree] = x
	return x, nil
}

func (c *checker) content(ctx context.Context, content *Content) error {
	if size, known := c.lists[content.Chunks]; content.Chunks.IsZero() || known && size == content.Size {
		return nil
	}
	c.lists[content.Chunks] = content.Size
	_, err := c.archive.Chunks(ctx, content)
	return err
}
