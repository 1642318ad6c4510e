package onserver

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/host/atomicfile"
	"example.org/reprise/internal/host/xdg"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

const (
	// A mount asks for the names at every look-up.
	listingLasts = 5 * time.Second
	// A server that did not answer is left alone for this long.
	outageLasts = 30 * time.Second
	// maxProbes bounds the search for versions that a catalogue lacks.
	maxProbes = 10_000
)

// names is what is known of the archive's names.
type names struct {
	offline  atomic.Bool // a copy has stood in for the server, at some time
	contents sync.Map    // path → content; they are written once

	mu      sync.Mutex
	checked bool // the format
	expires time.Time
	listing
}

type listing struct {
	files    []layout.NameFile
	web      bool
	unlisted bool // there is no catalogue
	outage   error
	probed   map[layout.NameFile]bool
}

func (s *Store) forgetNames() {
	s.names.mu.Lock()
	defer s.names.mu.Unlock()
	s.names.expires = time.Time{}
}

// Collections returns those that have a version in force, since a server may have no empty folders.
func (s *Store) Collections(ctx context.Context) ([]string, error) {
	files, err := s.NameFiles(ctx, "", "")
	var names []string
	for _, f := range layout.InForce(files) {
		names = append(names, f.Collection)
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// NameFiles returns the files of the versions of a name. An empty part matches any.
func (s *Store) NameFiles(ctx context.Context, collection, name string) ([]layout.NameFile, error) {
	n := &s.names
	n.mu.Lock()
	defer n.mu.Unlock()
	if time.Now().After(n.expires) {
		if err := s.listNames(ctx); err != nil {
			return nil, err
		}
	}
	if n.unlisted && (collection == "" || name == "") {
		return nil, fmt.Errorf("the archive %s: %w", s.url, ErrNoCatalog)
	}
	if n.web && name != "" {
		if err := s.probe(ctx, collection, name); err != nil {
			return nil, err
		}
	}
	return layout.MatchNameFiles(n.files, collection, name), nil
}

func (s *Store) listNames(ctx context.Context) (err error) {
	n, began := &s.names, time.Now()
	l := listing{probed: map[layout.NameFile]bool{}}
	if !n.checked {
		_, err = s.checkFormat(ctx)
	}
	var paths []string
	if n.checked = err == nil; n.checked {
		l.web, err = list(ctx, s.server, layout.NamesDir, func(path string) error {
			paths = append(paths, path)
			return nil
		})
	}
	lasts := max(listingLasts, 10*time.Since(began))
	if errors.Is(err, remote.ErrUnreachable) {
		if old, ok := s.recall(layout.CatalogFile); ok {
			l, paths, lasts, err = listing{outage: err}, layout.ParseCatalog(old), outageLasts, nil
		}
	}
	if l.unlisted = errors.Is(err, ErrNoCatalog); err != nil && !l.unlisted {
		return err
	}
	l.files = layout.ParseNamePaths(paths)
	n.listing, n.expires = l, time.Now().Add(lasts)
	if l.outage == nil && !l.unlisted {
		s.rememberNames()
	}
	return nil
}

// probe asks for the numbers after the last that the catalogue has, since it may be behind.
func (s *Store) probe(ctx context.Context, collection, name string) error {
	n := &s.names
	highest := map[string]int{}
	if collection != "" {
		highest[collection] = 0
	}
	for _, f := range layout.MatchNameFiles(n.files, collection, name) {
		highest[f.Collection] = max(highest[f.Collection], f.Number)
	}
	for collection, last := range highest {
		key, before := layout.NameFile{Collection: collection, Name: name}, len(n.files)
		for number, found := last+1, !n.probed[key]; found && number <= last+maxProbes; number++ {
			files, err := s.filesOf(ctx, layout.NameFile{Collection: collection, Name: name, Number: number})
			if err != nil {
				return err
			}
			n.files, found = append(n.files, files...), len(files) > 0
		}
		n.probed[key] = true
		if len(n.files) > before {
			s.rememberNames()
		}
	}
	return nil
}

// filesOf asks for a version's file and for the note of its removal, both at once.
func (s *Store) filesOf(ctx context.Context, version layout.NameFile) (found []layout.NameFile, err error) {
	files := [2]layout.NameFile{version, version}
	files[1].Removal = true
	var errs [2]error
	var wg sync.WaitGroup
	for i, f := range files {
		wg.Go(func() { _, errs[i] = s.server.Stat(ctx, f.Path()) })
	}
	wg.Wait()
	for i, err := range errs {
		if err == nil {
			found = append(found, files[i])
		} else if !absent(err) && !errors.Is(err, remote.ErrNotFile) {
			return nil, err
		}
	}
	return found, nil
}

// ReadName returns the content of a version's file.
func (s *Store) ReadName(ctx context.Context, f layout.NameFile) (data []byte, err error) {
	if known, ok := s.names.contents.Load(f); ok {
		return known.([]byte), nil
	}
	s.names.mu.Lock()
	err = s.names.outage
	s.names.mu.Unlock()
	if err == nil {
		data, err = remote.ReadFile(ctx, s.server, f.Path(), layout.MaxNameFile)
	}
	if errors.Is(err, remote.ErrUnreachable) {
		if old, ok := s.recall(f.Path()); ok {
			return old, nil
		}
	}
	if err == nil {
		s.names.contents.Store(f, data)
		s.remember(f.Path(), data)
	}
	return data, err
}

func (s *Store) rememberNames() {
	paths := make([]string, len(s.names.files))
	for i, f := range s.names.files {
		paths[i] = f.Path()
	}
	slices.Sort(paths)
	s.remember(layout.CatalogFile, layout.EncodeCatalog(paths))
}

func (s *Store) copyOf(path string) string {
	return filepath.Join(xdg.Cache(), "names", layout.Sum([]byte(s.url)).Short(), layout.Sum([]byte(path)).String())
}

func (s *Store) recall(path string) ([]byte, bool) {
	data, err := os.ReadFile(s.copyOf(path))
	if err == nil {
		s.names.offline.Store(true)
	}
	return data, err == nil
}

// remember is best effort: without it the archive only needs its server.
func (s *Store) remember(path string, data []byte) {
	to := s.copyOf(path)
	if old, err := os.ReadFile(to); err != nil || !slices.Equal(old, data) {
		_ = atomicfile.Write(to, data, atomicfile.Options{Mode: atomicfile.Private})
	}
}
