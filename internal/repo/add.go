package repo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/layout"
)

// PutFolder stores a folder of this machine as a tree, or a single file as a
// tree that holds just that file. The archive's own folder is left out. seen,
// if not nil, is told of each entry, by several goroutines.
func (w *Writer) PutFolder(ctx context.Context, path string, seen func(path string, e *Entry)) (Tree, error) {
	resolved, err := hostfs.Physical(path)
	if err != nil {
		return Tree{}, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	s := &folderScan{w: w, seen: seen, fail: cancel, spare: make(chan struct{}, 2*layout.Workers())}
	if err := unix.Stat(w.archive.Dir(), &s.archive); err != nil && w.archive.Local() {
		return Tree{}, &fs.PathError{Op: "stat", Path: w.archive.Dir(), Err: err}
	}
	root, err := s.entry(ctx, unix.AT_FDCWD, resolved, resolved, 0)
	if err = cmp.Or(context.Cause(ctx), err); err != nil {
		return Tree{}, err
	}
	switch root.Type {
	case 0:
		return Tree{}, fmt.Errorf("%s is the archive itself", path)
	case TypeDir:
		root.Name = ""
		return Tree{Root: root, Totals: s.totals}, nil
	default:
		root.Name = String(filepath.Base(path))
		return w.PutTree(&Node{Entry: Entry{Type: TypeDir, Mode: 0o755, MTime: root.MTime}, Children: []*Node{{Entry: root}}})
	}
}

// folderScan stores each directory as soon as it is done, so that memory does
// not grow with the tree.
type folderScan struct {
	w       *Writer
	seen    func(string, *Entry)
	archive unix.Stat_t
	fail    context.CancelCauseFunc
	spare   chan struct{} // a token for each goroutine beyond the caller's

	mu     sync.Mutex
	totals Totals
}

// entry stores one name. The result has no type if it is left out.
func (s *folderScan) entry(ctx context.Context, dirfd int, name, path string, depth int) (Entry, error) {
	var st unix.Stat_t
	if err := hostfs.Retry(func() error { return unix.Fstatat(dirfd, name, &st, unix.AT_SYMLINK_NOFOLLOW) }); err != nil {
		return Entry{}, &fs.PathError{Op: "read", Path: path, Err: err}
	}
	e := Describe(name, &st)
	if st.Dev == s.archive.Dev && st.Ino == s.archive.Ino {
		return Entry{}, nil
	}
	if s.seen != nil {
		s.seen(path, &e)
	}
	var err error
	switch e.Type {
	case TypeSymlink:
		var target string
		target, err = hostfs.Readlinkat(dirfd, name)
		e.Target = String(target)
	case TypeFile, TypeDir:
		err = s.open(ctx, dirfd, &e, &st, path, depth)
	}
	if _, ours := errors.AsType[*WriteError](err); err != nil && !ours {
		err = &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return e, err
}

func (s *folderScan) open(ctx context.Context, dirfd int, e *Entry, st *unix.Stat_t, path string, depth int) error {
	f, err := hostfs.Openat(dirfd, string(e.Name))
	if err != nil {
		return err
	}
	defer f.Close()
	if err := e.DescribeOpen(int(f)); err != nil {
		return err
	}
	if e.Type == TypeDir {
		e.Tree, err = s.dir(ctx, f, e, path, depth)
		return err
	}
	e.Content, err = s.w.PutFile(ctx, int(f), st, nil)
	if err != nil {
		return err
	}
	var after unix.Stat_t
	if err := unix.Fstat(int(f), &after); err != nil || after.Mtim != st.Mtim || after.Ino != st.Ino {
		return errors.New("it changed while it was being read; add it when nothing writes to it")
	}
	return nil
}

// dir reports the failures of its entries through s.fail.
func (s *folderScan) dir(ctx context.Context, dir hostfs.File, e *Entry, path string, depth int) (Hash, error) {
	if depth >= MaxDepth {
		return Hash{}, fmt.Errorf("it is past the limit of %d levels", MaxDepth)
	}
	names, err := dir.Listing()
	if err != nil {
		return Hash{}, err
	}
	names = e.SetDots(names)
	entries := make([]Entry, len(names))
	var wg sync.WaitGroup
	for i, name := range names {
		if ctx.Err() != nil {
			break
		}
		work := func() {
			var err error
			entries[i], err = s.entry(ctx, int(dir), name, hostfs.Join(path, name), depth+1)
			if err != nil {
				s.fail(err)
			}
		}
		select {
		case s.spare <- struct{}{}:
			wg.Go(func() {
				work()
				<-s.spare
			})
		default:
			work()
		}
	}
	wg.Wait()
	if ctx.Err() != nil {
		return Hash{}, nil //nolint:nilerr // the cause is in ctx
	}
	entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.Type == 0 })
	s.mu.Lock()
	for i := range entries {
		s.totals.Add(&entries[i])
	}
	s.mu.Unlock()
	return s.w.PutDir(entries)
}
