// Package repo keeps packages: recorded runs and folders of data, as
// deduplicated plain files. docs/format.md specifies what is on disk.
//
// A [Package] holds trees of [Entry] values and is named by its hash. A
// [Version] gives it a name for people. A [Writer] adds objects and, once they
// are durable, the name. Every byte that is read is first checked against its
// hash.
//
// Any number of goroutines and processes may use one archive at once.
package repo

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/fetch"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/infolder"
	"example.org/reprise/internal/storage/infs"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/onserver"
	"example.org/reprise/internal/storage/remote"
	"example.org/reprise/internal/text/textfile"
)

// Format is the version of the archive format that this package writes.
const Format = layout.Format

// Hash is a SHA-256 digest. It names objects, and so packages.
type Hash = layout.Hash

// DamageError says that an object is missing or corrupt.
type DamageError = layout.DamageError

// Archive is an archive in a folder, on a server or in a file system.
type Archive struct {
	place string
	store storage.Store
	index *index.Index  // nil unless the store is local
	ahead chan struct{} // a slot for each chunk that is read ahead of need

	fetcher *fetch.Fetcher // nil: external references are not followed
	spare   Spare          // nil: damage is final
	journal Journal
}

// Open returns the archive in a folder, or at an http, https, s3 or sftp URL. One
// that does not exist yet reads as empty, and the first write creates it.
//
// What is read from a server is kept in the user's cache, which answers when the server does not.
func Open(place string) (*Archive, error) {
	place, store, err := OpenStore(place)
	if err != nil {
		return nil, err
	}
	a := newArchive(place, store)
	if a.Local() {
		a.index = index.New(place, "")
		err = a.checkFormat()
	}
	if err != nil {
		return nil, err
	}
	return a, nil
}

// OpenStore is the one place that asks whether an archive is in a folder or on a
// server. It returns the usual spelling of place and its store, and touches nothing.
func OpenStore(place string) (string, storage.Store, error) {
	dir, local := remote.LocalPath(place)
	if !remote.IsURL(place) {
		dir, local = place, true
	}
	if local {
		dir, err := filepath.Abs(dir)
		return dir, infolder.New(dir), err
	}
	if trimmed := strings.TrimRight(place, "/"); strings.Count(trimmed, "/") > 2 || !strings.HasPrefix(place, "sftp:") {
		place = trimmed // sftp://HOST is the login directory, and sftp://HOST/ the root
	}
	store, err := onserver.Open(place)
	return place, store, err
}

// OpenFS returns the archive whose files are in fsys, for reading. Messages call it name.
func OpenFS(name string, fsys fs.FS) (*Archive, error) {
	a := newArchive(name, infs.Store{FS: fsys})
	text, err := a.store.Read(context.Background(), layout.FormatFile, 1<<10)
	if err == nil {
		err = layout.CheckFormat(name, text)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return a, nil
}

func newArchive(place string, store storage.Store) *Archive {
	return &Archive{place: place, store: store, ahead: make(chan struct{}, store.Traits().ReadAhead), journal: noJournal{}}
}

// Close drops the connections of the archive and of its views.
func (a *Archive) Close() { a.store.Close() }

// Dir returns the archive's folder, as an absolute path, or else its URL or name.
func (a *Archive) Dir() string { return a.place }

// Local reports whether the archive is a folder of this machine.
func (a *Archive) Local() bool { return a.store.Traits().Local }

// Offline reports whether the archive's server has failed to answer, so that names have come from the cache.
func (a *Archive) Offline() bool { return a.store.Traits().Offline }

// distant reports whether reads wait long enough to be worth starting early.
func (a *Archive) distant() bool { return cap(a.ahead) > 0 }

func (a *Archive) checkFormat() error {
	text, err := textfile.Read(filepath.Join(a.Dir(), layout.FormatFile), 1<<10)
	if errors.Is(err, fs.ErrNotExist) {
		return a.checkUnmarked()
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("open the archive %s: %w", a.Dir(), pathErr.Err)
	}
	return layout.CheckFormat(a.Dir(), []byte(text))
}

// checkUnmarked keeps a mistyped -a from strewing objects over some other folder.
func (a *Archive) checkUnmarked() error {
	entries, err := os.ReadDir(a.Dir())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("open the archive: %w", err)
	}
	has := func(name string) bool {
		return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == name })
	}
	if has(layout.FormatFile) || has(layout.ObjectsDir) && has(layout.NamesDir) {
		return nil // made this instant, or only its marker is lost
	}
	for _, e := range entries {
		if name := e.Name(); !layout.Harmless(name) {
			return &layout.ForeignError{Place: a.Dir(), Entry: name}
		}
	}
	return nil
}

// writeError puts the archive into an error met while writing.
func (a *Archive) writeError(err error) error {
	if err == nil {
		return nil
	}
	return &WriteError{Dir: a.Dir(), Err: err}
}
