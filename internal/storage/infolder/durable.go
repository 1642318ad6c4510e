package infolder

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"example.org/reprise/internal/host/hostfs"
	"example.org/reprise/internal/storage/layout"
)

// Up to this many files are synced one by one. More share one syncfs, which
// also waits for whatever else is dirty on the disk.
const syncOneByOne = 24

// syncAll makes the given files and folders durable.
func (s *Store) syncAll(step string, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	if err := s.step(step); err != nil {
		return err
	}
	var st unix.Statfs_t
	// FUSE accepts syncfs and does nothing.
	if len(paths) > syncOneByOne && unix.Statfs(s.dir, &st) == nil && st.Type != unix.FUSE_SUPER_MAGIC {
		return syncWith(unix.Syncfs, s.dir)
	}
	var g errgroup.Group
	g.SetLimit(syncOneByOne) // concurrent fsyncs share one journal commit
	for _, path := range paths {
		g.Go(func() error { return syncWith(unix.Fsync, path) })
	}
	return g.Wait()
}

func syncWith(call func(fd int) error, path string) error {
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
	if err == nil {
		err = call(fd)
		unix.Close(fd)
	}
	// EINVAL is how some network file systems say that folders need no sync.
	if err != nil && !errors.Is(err, unix.EINVAL) {
		return &fs.PathError{Op: "sync", Path: path, Err: err}
	}
	return nil
}

// Create implements [storage.Batch].
func (l *Lease) Create(_ context.Context, f layout.File) error {
	return l.writeFiles([]layout.File{f}, hostfs.RenameNoReplace)
}

// Replace implements [storage.Batch].
func (l *Lease) Replace(_ context.Context, f layout.File) error {
	return l.writeFiles([]layout.File{f}, os.Rename)
}

// writeFiles makes files durable, and has them appear in order.
func (l *Lease) writeFiles(files []layout.File, place func(from, to string) error) error {
	s := l.store
	var temps, dirs []string
	for _, f := range files {
		temp := filepath.Join(l.dir, rand.Text())
		defer os.Remove(temp) //nolint:errcheck // gone already, unless a step failed
		if err := s.step("write file"); err != nil {
			return err
		}
		if err := os.WriteFile(temp, f.Data, f.Mode); err != nil {
			return fmt.Errorf("write %s: %w", s.Path(f.Path), errors.Unwrap(err))
		}
		if err := os.MkdirAll(filepath.Dir(s.Path(f.Path)), 0o777); err != nil {
			return err
		}
		temps = append(temps, temp)
		for dir := f.Path; dir != "."; {
			dir = filepath.Dir(dir)
			dirs = append(dirs, s.Path(dir))
		}
	}
	if err := s.syncAll("sync file", temps); err != nil {
		return err
	}
	for i, f := range files {
		if err := s.step("place file"); err != nil {
			return err
		}
		_, absent := os.Lstat(s.Path(f.Path))
		if err := place(temps[i], s.Path(f.Path)); err != nil {
			return err
		}
		if absent != nil && layout.InCatalog(f.Path) {
			l.catalog(f.Path)
		}
	}
	slices.Sort(dirs)
	return s.syncAll("sync file's folders", slices.Compact(dirs))
}

// Furnish writes the [layout.Furniture] that is not there.
func (l *Lease) Furnish() error {
	var missing []layout.File
	for _, f := range layout.Furniture() {
		if _, err := os.Lstat(l.store.Path(f.Path)); err != nil {
			missing = append(missing, f)
		}
	}
	return l.writeFiles(missing, os.Rename)
}
