package copies

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// ErrBadNote means that a note does not hold what its name promises.
var ErrBadNote = errors.New("its bytes do not match its name")

// NoteOf returns the place in dir of a note on the version n.
func NoteOf(dir string, n repo.Name) layout.Note {
	return layout.Note{Dir: dir, Collection: n.Collection, Name: n.Name, Number: n.Number}
}

// SubjectOf returns the version that a note is about.
func SubjectOf(n layout.Note) repo.Name {
	return repo.Name{Collection: n.Collection, Name: n.Name, Number: n.Number}
}

// Notes lists the notes under the given folders, in order of path.
func (s *Site) Notes(ctx context.Context, folders ...string) (notes []layout.Note, err error) {
	for _, folder := range folders {
		paths, err := s.List(ctx, folder)
		if err != nil {
			return nil, err
		}
		for _, path := range paths {
			if n, ok := layout.ParseNotePath(path); ok {
				notes = append(notes, n)
			}
		}
	}
	return notes, nil
}

// ReadNote returns the verified bytes of a note.
func (s *Site) ReadNote(ctx context.Context, n layout.Note) ([]byte, error) {
	data, err := s.Read(ctx, n.Path(), layout.MaxNote)
	if Unreadable(err) || err == nil && layout.Seal(data) != n.Seal {
		return nil, fmt.Errorf("%s is corrupt: %w", n.Path(), ErrBadNote)
	}
	return data, err
}

// Note returns the first good copy of a note, and whose it is. Both are nil if there is none.
func (all Sites) Note(ctx context.Context, n layout.Note) ([]byte, *Site) {
	for _, s := range all {
		if data, err := s.ReadNote(ctx, n); err == nil {
			return data, s
		}
	}
	return nil, nil
}

// PutNote writes data as the note n, whose seal it fills in.
func (w *Writer) PutNote(ctx context.Context, n *layout.Note, data []byte) error {
	if len(data) > layout.MaxNote {
		return fmt.Errorf("the file for %s would be past the limit of %d bytes", n.Folder(), layout.MaxNote)
	}
	n.Seal = layout.Seal(data)
	if err := w.Create(ctx, n.Path(), data); !errors.Is(err, fs.ErrExist) {
		return err
	}
	if _, err := w.site.ReadNote(ctx, *n); !errors.Is(err, ErrBadNote) {
		return err
	}
	if err := w.site.SetAside(ctx, n.Path()); err != nil {
		return err
	}
	return w.Create(ctx, n.Path(), data)
}
