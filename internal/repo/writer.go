package repo

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
)

// Writer adds one package. Until [Writer.Commit] nothing it wrote has a name,
// and a crash leaves only objects for gc. It is safe for concurrent use.
type Writer struct {
	archive *Archive
	batch   storage.Batch
	known   statCache
	slots   chan struct{} // bounds the chunks in flight, and so memory

	done  atomic.Int64
	added Count
}

// NewWriter starts a package, creating the archive if need be. The caller closes it.
func (a *Archive) NewWriter() (*Writer, error) {
	a.journal.Starting()
	b, err := a.newBatch()
	if err != nil {
		return nil, a.writeError(err)
	}
	return &Writer{archive: a, batch: b, known: statCache{index: a.index}, slots: make(chan struct{}, 2*layout.Workers())}, nil
}

// newBatch creates the archive if need be.
func (a *Archive) newBatch() (storage.Batch, error) {
	b, err := a.store.Batch()
	if err != nil {
		return nil, err
	}
	if err := b.Furnish(); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// Close ends the writer. What was not committed is left to gc.
func (w *Writer) Close() {
	w.known.close()
	w.batch.Close()
}

// Done returns how many bytes of content have been dealt with so far.
func (w *Writer) Done() int64 { return w.done.Load() }

// Added returns, after Commit, how many objects were new and their size on disk.
func (w *Writer) Added() Count { return w.added }

// TempFile returns a file with no name on the archive's disk, for bytes that
// may be stored later.
func (w *Writer) TempFile() (*os.File, error) {
	f, err := w.batch.TempFile()
	return f, w.Failure(err)
}

// Failure turns the error of a write to a TempFile into a [WriteError].
func (w *Writer) Failure(err error) error { return w.archive.writeError(err) }

func (w *Writer) putObject(data []byte) (Hash, error) {
	h := layout.Sum(data)
	return h, w.archive.writeError(w.batch.Put(h, data))
}

// PutObject stores bytes as one object. With [Writer.Name], it copies a package that was made elsewhere.
func (w *Writer) PutObject(data []byte) (Hash, error) {
	defer w.done.Add(int64(len(data)))
	return w.putObject(data)
}

// PutDir stores the entries of a directory and returns the hash for its
// Entry.Tree.
func (w *Writer) PutDir(entries []Entry) (Hash, error) {
	if len(entries) > MaxDirEntries {
		return Hash{}, fmt.Errorf("a directory of %d entries is past the limit of %d", len(entries), MaxDirEntries)
	}
	for i := range entries {
		if err := entries[i].check(); err != nil {
			return Hash{}, fmt.Errorf("entry %.80q: %w", entries[i].Name, err)
		}
	}
	return putPages(w, "entries", entries, appendEntry)
}

// PutPaths stores a list of paths, each ended by a NUL.
func (w *Writer) PutPaths(ctx context.Context, paths []string) (Content, error) {
	if len(paths) == 0 {
		return Content{}, nil
	}
	return w.Put(ctx, strings.NewReader(strings.Join(paths, "\x00")+"\x00"))
}

// Commit stores p, makes everything durable, and then gives p the next version
// of name. All that p refers to must come from this writer or from a package
// that is held. Nothing else may be under way on w.
func (w *Writer) Commit(name Name, p *Package) (Version, error) {
	id, err := w.putPackage(p)
	if err != nil {
		return Version{}, err
	}
	return w.Name(name, id)
}

func (w *Writer) putPackage(p *Package) (Hash, error) {
	p.Format = Format
	p.requireTrimmed()
	if p.Created.IsZero() {
		p.Created = time.Now().UTC().Truncate(time.Second)
	}
	data, err := json.Marshal(p)
	if err != nil {
		return Hash{}, err
	}
	return w.putObject(append(data, '\n'))
}

// Name is Commit for a package that is already stored, with all that it refers to.
func (w *Writer) Name(name Name, id Hash) (Version, error) {
	if _, err := ParseName(name.Collection + "/" + name.Name); err != nil {
		return Version{}, err
	}
	added, err := w.batch.Sync()
	if err != nil {
		return Version{}, w.archive.writeError(err)
	}
	w.added = Count{added.Objects, added.Bytes}
	saved := make(chan struct{})
	go func() {
		defer close(saved)
		w.known.save()
	}()
	v, err := w.addVersion(name.Newest(), id)
	if err == nil {
		w.archive.journal.Named(v)
	}
	<-saved
	return v, w.archive.writeError(err)
}
