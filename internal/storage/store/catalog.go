package store

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// CatalogFile lists the files of [Catalogued], for readers behind a web
// server, which gives no listings. It is derived, and nothing else reads it.
const CatalogFile = "catalog.txt"

// Catalogued are the folders that the catalogue covers.
var Catalogued = []string{AuditDir, MetaDir, NamesDir, RechecksDir}

// InCatalog reports whether the file at path belongs in the catalogue.
func InCatalog(path string) bool {
	top, rest, _ := strings.Cut(path, "/")
	odd := func(r rune) bool { return r <= ' ' || r > '~' }
	return slices.Contains(Catalogued, top) && rest != "" && fs.ValidPath(path) && !strings.ContainsFunc(path, odd)
}

// ParseCatalog returns the paths in a catalogue, sorted. It passes over other lines.
func ParseCatalog(data []byte) []string {
	return tidy(strings.Fields(strings.TrimPrefix(string(data), "\ufeff")))
}

func tidy(paths []string) []string {
	paths = slices.DeleteFunc(paths, func(path string) bool { return !InCatalog(path) })
	slices.Sort(paths)
	return slices.Compact(paths)
}

// EncodeCatalog is the inverse of [ParseCatalog].
func EncodeCatalog(paths []string) []byte {
	var b bytes.Buffer
	for _, path := range paths {
		b.WriteString(path + "\n")
	}
	return b.Bytes()
}

// WriteCatalog writes what list gives, until that no longer changes. So writers need no
// lock: one that has overwritten a newer catalogue sees it in its next listing.
func WriteCatalog(old []byte, list func() ([]string, error), write func([]byte) error) error {
	const maxRounds = 20 // then others are at work, and will write it in their turn
	for round := range maxRounds {
		paths, err := list()
		if err != nil {
			return err
		}
		data := EncodeCatalog(tidy(paths))
		if bytes.Equal(data, old) && (round > 0 || old != nil) {
			break
		}
		if err := write(data); err != nil {
			return err
		}
		old = data
	}
	return nil
}

// RefreshCatalog makes the catalogue agree with the files.
func (s *Store) RefreshCatalog() error {
	l, err := s.Lease()
	if err != nil {
		return err
	}
	return errors.Join(l.refreshCatalog(), l.Close())
}

func (l *Lease) refreshCatalog() error {
	path := l.store.Path(CatalogFile)
	old, _ := os.ReadFile(path)
	return WriteCatalog(old, l.store.listCatalogued, func(data []byte) error {
		temp := filepath.Join(l.dir, rand.Text())
		if err := os.WriteFile(temp, data, 0o666); err != nil {
			return err
		}
		return os.Rename(temp, path)
	})
}

func (s *Store) listCatalogued() (paths []string, err error) {
	for _, dir := range Catalogued {
		err = errors.Join(err, s.List(dir, func(path string) error {
			paths = append(paths, path)
			return nil
		}))
	}
	return paths, err
}

// List calls fn for the files at any depth under dir, which need not exist.
func (s *Store) List(dir string, fn func(path string) error) error {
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
				return s.List(rel, fn)
			}
		}
		return fn(rel)
	})
}

// catalog adds a new file. A failure loses nothing, and a scrub makes up for it.
func (l *Lease) catalog(path string) {
	f, err := os.OpenFile(l.store.Path(CatalogFile), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		_ = l.refreshCatalog()
		return
	}
	defer f.Close()
	_, _ = f.WriteString(path + "\n")
}
