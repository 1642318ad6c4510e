package onserver

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// maxCatalog allows some five million versions.
const maxCatalog = 256 << 20

// ErrNoCatalog means that a web server's archive cannot be listed.
var ErrNoCatalog = fmt.Errorf("it has no %s, so its packages cannot be listed, only asked for as COLLECTION/NAME. `reprise reindex` on its own machine writes that file", layout.CatalogFile)

// List calls fn for the files at any depth under dir, which need not exist.
// For a web server's names and logs, it reads the catalogue.
func (s *Store) List(ctx context.Context, dir string, fn func(path string) error) error {
	_, err := list(ctx, s.server, dir, fn)
	return err
}

// list also reports whether it has had to go by the catalogue.
func list(ctx context.Context, server remote.Store, dir string, fn func(path string) error) (web bool, err error) {
	err = server.List(ctx, dir, func(info remote.Info) error { return fn(info.Name) })
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if !errors.Is(err, errors.ErrUnsupported) || !layout.InCatalog(dir+"/file") {
		return false, err
	}
	data, err := remote.ReadFile(ctx, server, layout.CatalogFile, maxCatalog)
	if absent(err) {
		return true, ErrNoCatalog
	}
	for _, path := range layout.ParseCatalog(data) {
		if err == nil && strings.HasPrefix(path, dir+"/") {
			err = fn(path)
		}
	}
	return true, err
}

// absent allows for web servers that answer 403 for whatever they do not have.
func absent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)
}

// catalog makes sure that the catalogue has the given files. With none given, it checks all of it.
func (s *Store) catalog(ctx context.Context, written ...string) error {
	old, _ := s.Read(ctx, layout.CatalogFile, maxCatalog)
	known := layout.ParseCatalog(old)
	if len(written) > 0 && !slices.ContainsFunc(written, func(path string) bool {
		_, found := slices.BinarySearch(known, path)
		return !found && layout.InCatalog(path)
	}) {
		return nil
	}
	all := func() (paths []string, err error) {
		for _, dir := range layout.Catalogued {
			err = errors.Join(err, s.List(ctx, dir, func(path string) error {
				paths = append(paths, path)
				return nil
			}))
		}
		return paths, err
	}
	return layout.WriteCatalog(old, all, func(data []byte) error { return s.server.Put(ctx, layout.CatalogFile, data) })
}

// RefreshCatalog makes the catalogue agree with the files.
func (s *Store) RefreshCatalog(ctx context.Context) error {
	if exists, err := s.checkFormat(ctx); err != nil || !exists {
		return err
	}
	return s.catalog(ctx)
}
