package storage

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"syscall"

	"example.org/reprise/internal/storage/layout"
)

// Store is the files of one archive, wherever they lie. Paths are relative to
// the archive. It is safe for concurrent use, by goroutines and by processes.
type Store interface {
	Reader
	Inspector

	// Batch starts a series of writes, which the caller closes.
	Batch() (Batch, error)
	// Hold starts a hold, or fails with errors.ErrUnsupported where gc cannot know of readers.
	Hold() (Hold, error)
	// Lock keeps other processes from the lock of that name, where there are locks.
	Lock(name string) (unlock func(), err error)
	// Move renames a file, over any that is there. It needs no free space in an existing folder.
	Move(ctx context.Context, from, to string) error
	// RefreshCatalog makes the catalogue agree with the files.
	RefreshCatalog(ctx context.Context) error
	// Sweep deletes the objects that are neither marked nor in use, and calls
	// removed for each. With dryRun it only calls removed.
	Sweep(ctx context.Context, m Marker, dryRun bool, removed func(layout.ObjectInfo)) error

	// Traits tell what the store is like.
	Traits() Traits
	// FailAt has fault asked before each write step, so that a test can fail exactly one.
	FailAt(fault func(step string) error)
	// Close drops the connections.
	Close()
}

// Reader is how packages are used. It may answer from a cache.
type Reader interface {
	// Get returns the verified bytes of an object, in buf if they fit.
	Get(ctx context.Context, h layout.Hash, buf []byte) ([]byte, error)
	// Collections returns the folders of names, sorted. One may hold no version.
	Collections(ctx context.Context) ([]string, error)
	// NameFiles returns those of one name. An empty part matches any.
	NameFiles(ctx context.Context, collection, name string) ([]layout.NameFile, error)
	// ReadName returns the content of a version's file.
	ReadName(ctx context.Context, f layout.NameFile) ([]byte, error)
}

// Inspector is how copies are checked. It never answers from a cache.
type Inspector interface {
	// Frame returns the file of h, unverified. It may lie in *buf.
	// A *layout.DamageError speaks of the object; any other error, of the store.
	Frame(ctx context.Context, h layout.Hash, buf *[]byte) ([]byte, error)
	// Stat describes the file of h, or fails with errors.ErrUnsupported where that would cost a request.
	Stat(h layout.Hash) (layout.ObjectInfo, error)
	// Read returns a small file.
	Read(ctx context.Context, path string, limit int64) ([]byte, error)
	// List calls fn for the files at any depth under dir, which need not exist.
	List(ctx context.Context, dir string, fn func(path string) error) error
}

// Traits are all that a user of a [Store] needs to know of its kind.
type Traits struct {
	// Local says that it is a folder of this machine, in which an index and settings can lie too.
	Local bool
	// ReadAhead is how many reads are worth starting before they are needed. It is 0 where none waits for a server.
	ReadAhead int
	// Offline says that a server has failed to answer, so that names have come from the cache.
	Offline bool
}

// Batch is a series of writes. Until it is closed, gc leaves what it has put or pinned.
// It is safe for concurrent use.
type Batch interface {
	// Furnish makes the store an archive, if it is none yet, and ready for Put.
	Furnish() error
	// Pin protects objects, whether they exist yet or not.
	Pin(ctx context.Context, hashes ...layout.Hash) error
	// Put adds data, whose hash is h, unless the store has it.
	Put(h layout.Hash, data []byte) error
	// PutFrame adds an object that the store lacks, from a frame that the caller has verified.
	PutFrame(ctx context.Context, h layout.Hash, frame []byte) error
	// Sync makes the objects visible and durable, and returns what Put has added so far. No put may be under way.
	Sync() (layout.Added, error)

	// Create durably makes a small file, whole or not at all. It fails with fs.ErrExist if the file exists.
	Create(ctx context.Context, f layout.File) error
	// Replace is Create for a file that may exist.
	Replace(ctx context.Context, f layout.File) error

	// TempFile returns a private file with no name.
	TempFile() (*os.File, error)
	// Close discards what was not synced. What it cannot clear away, a later batch does.
	Close()
}

// Hold keeps packages from gc until it is closed or its process dies.
type Hold interface {
	// PinPackage protects a package and all that it refers to.
	PinPackage(id layout.Hash) error
	Close()
}

// Marker tells a sweep what is still wanted.
type Marker interface {
	// MarkNamed marks all that has a name now. It is called again and again.
	MarkNamed() error
	// MarkPackage marks a package and all that it refers to.
	MarkPackage(id layout.Hash) error
	// Marked reports whether h is to stay. Once it is, it always is.
	Marked(h layout.Hash) bool
}

// SetAside moves a damaged file, if it is there, into the damaged folder. It is
// never deleted: most of its bytes are probably still good.
func SetAside(ctx context.Context, s Store, path string) error {
	if err := s.Move(ctx, path, layout.AsidePath(path)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Full reports whether err says that a disk or a quota has no room.
func Full(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }
