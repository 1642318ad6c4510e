package infolder

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"example.org/reprise/internal/storage/layout"
)

// RefreshCatalog makes the catalogue agree with the files.
func (s *Store) RefreshCatalog(context.Context) error {
	l, err := s.Lease()
	if err != nil {
		return err
	}
	defer l.Close()
	return l.refreshCatalog()
}

func (l *Lease) refreshCatalog() error {
	path := l.store.Path(layout.CatalogFile)
	old, _ := os.ReadFile(path)
	return layout.WriteCatalog(old, l.store.listCatalogued, func(data []byte) error {
		temp := filepath.Join(l.dir, rand.Text())
		if err := os.WriteFile(temp, data, 0o666); err != nil {
			return err
		}
		return os.Rename(temp, path)
	})
}

func (s *Store) listCatalogued() (paths []string, err error) {
	for _, dir := range layout.Catalogued {
		err = errors.Join(err, s.List(context.Background(), dir, func(path string) error {
			paths = append(paths, path)
			return nil
		}))
	}
	return paths, err
}

// List calls fn for the files at any depth under dir, which need not exist.
func (s *Store) List(ctx context.Context, dir string, fn func(path string) error) error {
	// The slash follows a folder that is a link to another disk.
	return filepath.WalkDir(s.Path(dir)+"/", func(path string, e fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil || e.IsDir():
			return err
		}
		rel := strings.TrimPrefix(path, s.dir+"/")
		if e.Type() == fs.ModeSymlink && strings.Count(rel, "/") < 3 {
			if info, err := os.Stat(path); err == nil && info.IsDir() {
				return s.List(ctx, rel, fn)
			}
		}
		return cmp.Or(ctx.Err(), fn(rel))
	})
}

// catalog adds a new file. A failure loses nothing, and a scrub makes up for it.
func (l *Lease) catalog(path string) {
	f, err := os.OpenFile(l.store.Path(layout.CatalogFile), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		_ = l.refreshCatalog()
		return
	}
	defer f.Close()
	_, _ = f.WriteString(path + "\n")
}
