package repo

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"example.org/reprise/internal/host/hostfs"
)

// Change is a path at which two trees differ.
type Change struct {
	Path     string
	Old, New *Entry // nil where the tree lacks the path
}

// Aspects names what differs between two entries: "type", "content", "storage",
// "target", "mode", "mtime" or "xattrs". A directory's time does not count,
// since it only echoes its entries.
func (c Change) Aspects() []string {
	a, b := c.Old, c.New
	switch {
	case a == nil || b == nil:
		return nil
	case a.Type != b.Type:
		return []string{"type"}
	}
	var aspects []string
	note := func(aspect string, differs bool) {
		if differs {
			aspects = append(aspects, aspect)
		}
	}
	note("content", a.Type == TypeFile && (a.Size != b.Size || a.Known() && b.Known() && a.SHA256 != b.SHA256))
	note("storage", a.Known() != b.Known() || !slices.Equal(a.URLs, b.URLs) || (a.Trimmed != nil || b.Trimmed != nil) && a.Chunks != b.Chunks)
	note("target", a.Target != b.Target || a.Device != b.Device)
	note("mode", a.Mode != b.Mode)
	note("mtime", a.Type != TypeDir && a.MTime != b.MTime)
	note("xattrs", !slices.Equal(a.Xattrs, b.Xattrs))
	return aspects
}

// Diff calls fn for each difference below two directories, in order of name.
// It never reads a directory that they share. Either may be nil.
func (a *Archive) Diff(ctx context.Context, old, updated *Entry, fn func(Change) error) error {
	return a.diffDirs(ctx, "/", old, updated, 0, fn)
}

func (a *Archive) diffDirs(ctx context.Context, path string, old, updated *Entry, depth int, fn func(Change) error) error {
	var dirs [2]Entry
	for i, e := range []*Entry{old, updated} {
		if e != nil {
			dirs[i] = *e
		}
	}
	if dirs[0].Tree == dirs[1].Tree {
		return nil
	}
	if depth > MaxDepth {
		return errTooLarge
	}
	var changes []Change
	place := map[String]int{}
	for side := range dirs {
		entries, err := a.ReadDir(ctx, &dirs[side])
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		for i := range entries {
			e := &entries[i]
			at, seen := place[e.Name]
			if !seen {
				at, place[e.Name] = len(changes), len(changes)
				changes = append(changes, Change{Path: hostfs.Join(path, string(e.Name))})
			}
			if side == 0 {
				changes[at].Old = e
			} else {
				changes[at].New = e
			}
		}
	}
	slices.SortFunc(changes, func(a, b Change) int { return cmp.Compare(a.Path, b.Path) })
	for _, c := range changes {
		if c.Old == nil || c.New == nil || len(c.Aspects()) > 0 {
			if err := fn(c); err != nil {
				return err
			}
		}
		if err := a.diffDirs(ctx, c.Path, c.Old, c.New, depth+1, fn); err != nil {
			return err
		}
	}
	return nil
}
