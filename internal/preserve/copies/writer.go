package copies

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"sync/atomic"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/index"
	"example.org/reprise/internal/storage/layout"
)

// Writer changes a site. Whatever it writes, it reads back.
type Writer struct {
	site  *Site
	batch storage.Batch
}

// Write runs fn with a writer. In a folder, gc leaves what fn wrote or pinned until it returns.
func (s *Site) Write(fn func(*Writer) error) error {
	return s.with(func(store storage.Store) error {
		batch, err := store.Batch()
		if err != nil {
			return err
		}
		defer batch.Close()
		return fn(&Writer{s, batch})
	})
}

// Pin keeps gc from objects that are about to get a name.
func (w *Writer) Pin(ctx context.Context, hashes []layout.Hash) error {
	return w.batch.Pin(ctx, hashes...)
}

// Create writes a small file, or fails with fs.ErrExist.
func (w *Writer) Create(ctx context.Context, path string, data []byte) error {
	return w.file(ctx, w.batch.Create, layout.File{Path: path, Data: data, Mode: 0o666})
}

// Replace writes a small file over any that is there.
func (w *Writer) Replace(ctx context.Context, path string, data []byte) error {
	return w.file(ctx, w.batch.Replace, layout.File{Path: path, Data: data, Mode: 0o666})
}

func (w *Writer) file(ctx context.Context, write func(context.Context, layout.File) error, f layout.File) error {
	if err := write(ctx, f); err != nil {
		return err
	}
	back, err := w.site.Read(ctx, f.Path, int64(len(f.Data)))
	if errors.Is(err, ErrTooLarge) || err == nil && !bytes.Equal(back, f.Data) {
		return fmt.Errorf("%s/%s does not read back as it was written", w.site.URL, f.Path)
	}
	return err
}

// Furnish writes those of the files that mark an archive which the site lacks.
func (w *Writer) Furnish(ctx context.Context) error {
	for _, f := range layout.Furniture() {
		_, err := w.site.Read(ctx, f.Path, 1<<20)
		if errors.Is(err, fs.ErrNotExist) {
			err = w.file(ctx, w.batch.Replace, f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Establish makes the site an archive, unless it holds something else.
func (s *Site) Establish(ctx context.Context) error {
	err := s.Reach(ctx)
	if errors.Is(err, ErrEmpty) {
		err = s.each(ctx, "", func(path string) error {
			top, _, _ := strings.Cut(path, "/")
			if _, object := layout.ParseObjectPath(path); object || layout.Harmless(top) {
				return nil
			}
			return &layout.ForeignError{Place: s.URL, Entry: top}
		})
	}
	if err != nil {
		return err
	}
	return s.Write(func(w *Writer) error { return w.Furnish(ctx) })
}

// Mending is the work on one object that a site should hold.
type Mending struct {
	Hash layout.Hash
	// Found is the damage, if it is known. Otherwise Mend looks, and sets it.
	Found error
	// Frame is a good copy, if one is at hand. Otherwise Mend asks the sources.
	Frame []byte

	From *Site        // the source that was used
	Lack error        // why no source had it
	Row  index.Object // the copy as Mend leaves it; the zero row if it did not get that far

	sent bool
}

// Mended reports whether the object was written and has been read back, unless it went straight into cold storage.
func (m *Mending) Mended() bool { return m.sent && m.Row.Hash == m.Hash }

// Mend sets aside each copy that is corrupt, and writes a good one in place of
// each that is corrupt or missing. It fails only for a reason of this site's.
// It adds the bytes that it writes to sent.
func (w *Writer) Mend(ctx context.Context, work []Mending, sources Sites, sent *atomic.Int64) error {
	err := Parallel(ctx, Readers, work, func(m *Mending, buf *[]byte) error { return w.mend(ctx, m, sources, buf, sent) })
	// What was written before a failure is worth keeping.
	_, syncErr := w.batch.Sync()
	if err := cmp.Or(err, syncErr); err != nil {
		return err
	}
	return Parallel(ctx, Readers, work, func(m *Mending, buf *[]byte) error {
		if !m.sent {
			return nil
		}
		frame, err := w.site.Frame(ctx, m.Hash, buf)
		if state := StateOf(err); state == index.Unreachable {
			return err
		} else if state.Damaged() {
			return fmt.Errorf("what was written to %s does not read back: %v", w.site.URL, err) //nolint:errorlint // the site failed; the archive is not damaged
		}
		m.Row = w.site.Row(m.Hash, len(frame), err)
		return nil
	})
}

func (w *Writer) mend(ctx context.Context, m *Mending, sources Sites, buf *[]byte, sent *atomic.Int64) error {
	if m.Found == nil {
		frame, err := w.site.Frame(ctx, m.Hash, buf)
		switch StateOf(err) {
		case index.OK, index.Cold:
			m.Row = w.site.Row(m.Hash, len(frame), err)
			return nil
		case index.Unreachable:
			return err
		}
		m.Found = err
	}
	// At once, before another process can put a good copy under the same name.
	if StateOf(m.Found) == index.Corrupt {
		if err := w.site.SetAside(ctx, layout.ObjectPath(m.Hash)); err != nil {
			return err
		}
	}
	frame := m.Frame
	if frame == nil {
		frame, m.From, m.Lack = sources.Without(w.site).Frame(ctx, m.Hash, buf)
		if m.Lack != nil {
			m.Row = w.site.Row(m.Hash, 0, m.Found)
			m.Row.NoCopy = errors.Is(m.Lack, ErrNoCopy)
			return ctx.Err()
		}
	}
	m.sent = true
	sent.Add(int64(len(frame)))
	return w.batch.PutFrame(ctx, m.Hash, frame)
}
