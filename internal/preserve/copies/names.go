package copies

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"syscall"

	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Name is what a site holds under the name and number of a version.
type Name struct {
	repo.Version      // with Damage if its file is corrupt
	Present      bool // its file exists
	Removed      bool // so does the mark that withdraws it
}

// Live reports whether the version is in force and its file sound.
func (n Name) Live() bool { return n.Present && n.Damage == nil && !n.Removed }

// Names is all that a site names.
type Names map[repo.Name]Name

// Sorted returns the keys of a map of versions, in the order of `reprise ls`.
func Sorted[V any](versions map[repo.Name]V) []repo.Name {
	return slices.SortedFunc(maps.Keys(versions), repo.Name.Compare)
}

// Matches reports whether n is among the versions that a typed name stands for.
func Matches(typed, n repo.Name) bool {
	return n.Name == typed.Name && (typed.Number == 0 || n.Number == typed.Number) && (typed.Collection == "" || n.Collection == typed.Collection)
}

// NamePath returns where the file of a version lies, or with removal its mark.
func NamePath(n repo.Name, removal bool) string {
	return layout.NameFile{Collection: n.Collection, Name: n.Name, Number: n.Number, Removal: removal}.Path()
}

// Names reads every name of the site.
func (s *Site) Names(ctx context.Context) (Names, error) {
	paths, err := s.List(ctx, layout.NamesDir)
	if err != nil {
		return nil, err
	}
	names := Names{}
	for _, path := range paths {
		f, ok := layout.ParseNamePath(path)
		key := repo.Name{Collection: f.Collection, Name: f.Name, Number: f.Number}
		if parsed, err := repo.ParseName(key.String()); ok && err == nil && parsed == key {
			n := names[key]
			n.Name, n.Present, n.Removed = key, n.Present || !f.Removal, n.Removed || f.Removal
			names[key] = n
		}
	}
	list := slices.Collect(maps.Values(names))
	err = Parallel(ctx, Readers, list, func(n *Name, _ *[]byte) (err error) {
		if n.Present {
			err = s.readName(ctx, n)
		}
		if err == nil && n.Damage != nil {
			err = s.readName(ctx, n) // one bad read condemns nothing
		}
		return err
	})
	for _, n := range list {
		names[n.Name] = n
	}
	return names, err
}

func (s *Site) readName(ctx context.Context, n *Name) error {
	v := repo.Version{Name: n.Name}
	data, err := s.Read(ctx, NamePath(n.Name, false), layout.MaxNameFile)
	switch {
	case err == nil:
		v, err = repo.DecodeVersion(n.Name, data)
	case errors.Is(err, fs.ErrNotExist):
		n.Present, err = false, nil
	case !Unreadable(err):
		return err
	}
	v.Name, v.Damage = n.Name, err
	n.Version = v
	return nil
}

// Unreadable reports whether the error of [Site.Read] speaks of the file, not of the site.
func Unreadable(err error) bool { return errors.Is(err, ErrTooLarge) || errors.Is(err, syscall.EIO) }

// Name writes the file of v. With replace, the one that is there is set aside.
func (w *Writer) Name(ctx context.Context, v repo.Version, replace bool) error {
	path := NamePath(v.Name, false)
	if replace {
		if err := w.supersede(ctx, path); err != nil {
			return err
		}
		return w.Replace(ctx, path, v.Encode())
	}
	err := w.Create(ctx, path, v.Encode())
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	other := Name{Version: v}
	if err := w.site.readName(ctx, &other); err != nil || other.ID == v.ID {
		return err
	}
	return fmt.Errorf("%s has just given the number of %s to another package", w.site.Name, v.Name)
}

// supersede copies a file to the damaged folder. To move it would free its number for a moment.
func (w *Writer) supersede(ctx context.Context, path string) error {
	old, err := w.site.Read(ctx, path, layout.MaxNameFile)
	if err != nil {
		return w.site.SetAside(ctx, path)
	}
	return w.Create(ctx, layout.AsidePath(path), old)
}

// Withdraw writes the mark that keeps the number of n from being given again.
func (w *Writer) Withdraw(ctx context.Context, n repo.Name) error {
	err := w.file(ctx, w.batch.Create, n.Mark())
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}
