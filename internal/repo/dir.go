package repo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"

	"example.org/reprise/internal/host/hostfs"
)

type dirPage struct {
	Entries []Entry `json:"entries"`
	Next    Hash    `json:"next"`
}

func (a *Archive) readDirPage(ctx context.Context, h Hash) (dirPage, error) {
	var page dirPage
	data, err := a.Object(ctx, h, nil)
	if err != nil {
		return page, err
	}
	if err := json.Unmarshal(data, &page); err != nil {
		return page, fmt.Errorf("object %s is not a directory: %w", h.Short(), err)
	}
	for i := range page.Entries {
		if err := page.Entries[i].check(); err != nil {
			return page, fmt.Errorf("directory %s has a bad entry %.80q: %w", h.Short(), page.Entries[i].Name, err)
		}
	}
	return page, nil
}

// ReadDir returns the entries of dir, in the order in which they were listed.
func (a *Archive) ReadDir(ctx context.Context, dir *Entry) ([]Entry, error) {
	var entries []Entry
	for h := dir.Tree; !h.IsZero(); {
		page, err := a.readDirPage(ctx, h)
		if err != nil {
			return nil, err
		}
		h = page.Next
		if entries == nil {
			entries = page.Entries
		} else if entries = append(entries, page.Entries...); len(entries) > MaxDirEntries {
			return nil, fmt.Errorf("directory %s has more than %d entries", dir.Tree.Short(), MaxDirEntries)
		}
	}
	names := make(map[String]struct{}, len(entries))
	for i := range entries {
		names[entries[i].Name] = struct{}{}
		if len(names) <= i {
			return nil, fmt.Errorf("directory %s has two entries called %q", dir.Tree.Short(), entries[i].Name)
		}
	}
	return entries, nil
}

// Resolve finds path in the tree under root as the kernel would if root were
// "/", following a final symlink only if told to. It also returns the path
// free of symlinks; that is its best guess when the error is fs.ErrNotExist.
func (a *Archive) Resolve(ctx context.Context, root *Entry, path string, follow bool) (*Entry, string, error) {
	trail := []*Entry{root}
	here := func(rest ...string) string {
		names := make([]string, 0, len(trail)+len(rest))
		for _, e := range trail[1:] {
			names = append(names, string(e.Name))
		}
		return "/" + strings.Trim(strings.Join(append(names, rest...), "/"), "/")
	}
	for links, rest := 0, path; rest != ""; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		if name == "" || name == "." {
			continue
		}
		if name == ".." {
			trail = trail[:max(len(trail)-1, 1)]
			continue
		}
		e, err := a.child(ctx, trail[len(trail)-1], name)
		switch {
		case err != nil:
			return nil, here(name, rest), &fs.PathError{Op: "find", Path: path, Err: err}
		case e.Type != TypeSymlink || rest == "" && !follow:
			trail = append(trail, e)
			continue
		case links == hostfs.MaxSymlinks:
			return nil, here(name, rest), &fs.PathError{Op: "find", Path: path, Err: syscall.ELOOP}
		case e.Target[0] == '/':
			trail = trail[:1]
		}
		links, rest = links+1, strings.TrimSuffix(string(e.Target)+"/"+rest, "/")
	}
	return trail[len(trail)-1], here(), nil
}

func (a *Archive) child(ctx context.Context, dir *Entry, name string) (*Entry, error) {
	if dir.Type != TypeDir {
		return nil, syscall.ENOTDIR
	}
	entries, err := a.ReadDir(ctx, dir)
	if err != nil {
		return nil, err
	}
	for i := range entries {
		if e := &entries[i]; string(e.Name) == name && e.Type != TypeAbsent {
			return e, nil
		}
	}
	return nil, syscall.ENOENT
}

// Walk calls fn for root, whose path is "/", and for all that is below it,
// each directory before its entries. fn may return fs.SkipDir.
func (a *Archive) Walk(ctx context.Context, root *Entry, fn func(path string, e *Entry) error) error {
	w := walker{archive: a, enter: fn}
	return w.walk(ctx, "/", root, 0)
}

const measureAfter = 5000

// measure refuses a tree that is past the limits before much is made of it.
// Shared directories let a few objects describe one without end, but each is
// counted only once here.
func (a *Archive) measure(ctx context.Context, dir *Entry, depth int, sizes map[Hash]int) (int, error) {
	size, known := sizes[dir.Tree]
	if known || dir.Tree.IsZero() {
		return size, nil
	}
	entries, err := a.ReadDir(ctx, dir)
	if err != nil {
		return 0, nil //nolint:nilerr // the walk will meet it, and knows the path
	}
	for i := range entries {
		if depth >= MaxDepth {
			return 0, errTooLarge
		}
		below, err := a.measure(ctx, &entries[i], depth+1, sizes)
		if size += 1 + below; err != nil || size > MaxEntries {
			return 0, errTooLarge
		}
	}
	sizes[dir.Tree] = size
	return size, nil
}

type walker struct {
	archive *Archive
	enter   func(path string, e *Entry) error
	leave   func(path string, e *Entry) error // after a directory's entries; may be nil
	root    *Entry
	count   int
}

func (w *walker) walk(ctx context.Context, path string, e *Entry, depth int) error {
	// A tree of everyday size is not read twice.
	w.count++
	if w.count == measureAfter {
		if _, err := w.archive.measure(ctx, w.root, 0, map[Hash]int{}); err != nil {
			return err
		}
	}
	if depth == 0 {
		w.root = e
	} else if depth > MaxDepth {
		return errTooLarge
	}
	err := w.enter(path, e)
	if errors.Is(err, fs.SkipDir) {
		return nil
	}
	if err != nil || e.Type != TypeDir {
		return err
	}
	entries, err := w.archive.ReadDir(ctx, e)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for i := range entries {
		if err := w.walk(ctx, hostfs.Join(path, string(entries[i].Name)), &entries[i], depth+1); err != nil {
			return err
		}
	}
	if w.leave != nil {
		return w.leave(path, e)
	}
	return nil
}
