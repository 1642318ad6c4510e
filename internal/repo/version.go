package repo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"time"

	"example.org/reprise/internal/storage"
	"example.org/reprise/internal/storage/layout"
	"example.org/reprise/internal/storage/remote"
)

// Version is one numbered version of a name.
type Version struct {
	Name    Name      `json:"name"`
	ID      Hash      `json:"package"`
	Created time.Time `json:"created"`

	// Damage says why the version's file cannot be used. Only Name is then set.
	Damage error `json:"-"`
}

func (n Name) file(removal bool) layout.NameFile {
	return layout.NameFile{Collection: n.Collection, Name: n.Name, Number: n.Number, Removal: removal}
}

// Mark returns the file that withdraws the version n, as of now.
func (n Name) Mark() layout.File {
	return layout.File{Path: n.file(true).Path(), Data: fmt.Appendln(nil, time.Now().UTC().Format(time.RFC3339)), Mode: 0o666}
}

// Collections returns the archive's collections, sorted. One may be empty.
func (a *Archive) Collections() (names []string, err error) {
	names, err = a.store.Collections(context.Background())
	return slices.DeleteFunc(names, func(name string) bool { return checkNamePart(name) != nil }), err
}

// live returns the versions in force that match filter, sorted.
func (a *Archive) live(filter Name) ([]Name, error) {
	for _, part := range []string{filter.Collection, filter.Name} {
		if valid := checkNamePart(part) == nil; part != "" && !valid {
			return nil, nil
		}
	}
	files, err := a.store.NameFiles(context.Background(), filter.Collection, filter.Name)
	var live []Name
	for _, f := range layout.InForce(files) {
		if checkNamePart(f.Collection) == nil && checkNamePart(f.Name) == nil && (filter.Number == 0 || filter.Number == f.Number) {
			live = append(live, Name{f.Collection, f.Name, f.Number})
		}
	}
	slices.SortFunc(live, Name.Compare)
	return live, err
}

// Versions returns the versions that match filter, sorted by name and number.
// Each empty field of filter matches anything.
func (a *Archive) Versions(filter Name) ([]Version, error) {
	live, err := a.live(filter)
	if err != nil || len(live) == 0 {
		return nil, err
	}
	versions := make([]Version, len(live))
	inParallel(len(live), func(i int) { versions[i] = a.readVersion(live[i]) })
	return versions, nil
}

func (a *Archive) readVersion(n Name) Version {
	var v Version
	data, err := a.store.ReadName(context.Background(), n.file(false))
	if err == nil {
		v, err = DecodeVersion(n, data)
	}
	switch {
	case errors.Is(err, remote.ErrUnreachable):
		return Version{Name: n, Damage: fmt.Errorf("%s is not in the cache: %w", n, err)}
	case err != nil:
		return Version{Name: n, Damage: fmt.Errorf("the name file of %s (%s) is damaged: %w", n, n.file(false).Path(), err)}
	}
	return v
}

// versionFile ends in a checksum, since no hash names this one kind of file.
type versionFile struct {
	Version
	Check string `json:"check"`
}

func (v Version) check() string {
	return layout.Sum(fmt.Appendf(nil, "%s %s %s", v.Name, v.ID, v.Created.UTC().Format(time.RFC3339))).String()[:16]
}

// DecodeVersion reads the file that should describe n.
func DecodeVersion(n Name, data []byte) (Version, error) {
	var f versionFile
	switch err := json.Unmarshal(data, &f); {
	case err != nil:
		return Version{}, err
	case f.Name != n:
		return Version{}, fmt.Errorf("it describes %s", f.Name)
	case f.Check != f.check():
		return Version{}, errors.New("its checksum is wrong")
	}
	return f.Version, nil
}

// Encode returns the version's file.
func (v Version) Encode() []byte {
	return fmt.Appendf(nil, "{\"name\":%q,\"package\":%q,\"created\":%q,\"check\":%q}\n",
		v.Name, v.ID, v.Created.UTC().Format(time.RFC3339), v.check())
}

// addVersion gives id the next number of n. Creation fails for all but one of
// the writers that race for a number.
func (w *Writer) addVersion(n Name, id Hash) (Version, error) {
	ctx := context.Background()
	for {
		err := w.archive.store.List(ctx, path.Dir(n.file(false).Path()), func(path string) error {
			if f, ok := layout.ParseNamePath(path); ok {
				n.Number = max(n.Number, f.Number)
			}
			return nil
		})
		if err != nil {
			return Version{}, err
		}
		n.Number++
		v := Version{Name: n, ID: id, Created: time.Now().UTC().Truncate(time.Second)}
		if err := w.batch.Create(ctx, layout.File{Path: n.file(false).Path(), Data: v.Encode(), Mode: 0o666}); !errors.Is(err, fs.ErrExist) {
			return v, err
		}
	}
}

// Remove withdraws versions, in order, and returns how many it has. Their numbers
// are never given again, and their objects stay until [Archive.GC].
func (a *Archive) Remove(versions ...Version) (removed int, err error) {
	ctx := context.Background()
	b, noBatch := a.newBatch()
	if noBatch == nil {
		defer b.Close()
	} else if !storage.Full(noBatch) {
		return 0, a.writeError(noBatch)
	}
	a.journal.Removing(versions)
	for i, v := range versions {
		mark, err := v.Name.Mark(), noBatch
		if err == nil {
			err = b.Create(ctx, mark)
		}
		// A full disk has no room for a mark, so the version's own file becomes it.
		if err != nil && !errors.Is(err, fs.ErrExist) && a.store.Move(ctx, v.Name.file(false).Path(), mark.Path) != nil {
			return i, a.writeError(err)
		}
	}
	return len(versions), nil
}
