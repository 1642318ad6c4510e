package repo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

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

// Collections returns the archive's collections, sorted. One may be empty.
func (a *Archive) Collections() (names []string, err error) {
	if folder, ok := a.files.(folderFiles); ok {
		names, err = layout.ListFolder(folder, layout.NamesDir)
		return slices.DeleteFunc(names, func(name string) bool {
			info, err := fs.Stat(folder, layout.NamesDir+"/"+name)
			return checkNamePart(name) != nil || err != nil || !info.IsDir()
		}), err
	}
	live, err := a.live(Name{})
	for _, n := range live {
		names = append(names, n.Collection)
	}
	return slices.Compact(names), err
}

// live returns the versions in force that match filter, sorted.
func (a *Archive) live(filter Name) ([]Name, error) {
	for _, part := range []string{filter.Collection, filter.Name} {
		if valid := checkNamePart(part) == nil; part != "" && !valid {
			return nil, nil
		}
	}
	files, err := a.files.NameFiles(context.Background(), filter.Collection, filter.Name)
	removed := map[Name]bool{}
	var live []Name
	for _, f := range files {
		switch n := (Name{f.Collection, f.Name, f.Number}); {
		case checkNamePart(n.Collection) != nil || checkNamePart(n.Name) != nil || filter.Number != 0 && filter.Number != n.Number:
		case f.Removal:
			removed[n] = true
		default:
			live = append(live, n)
		}
	}
	live = slices.DeleteFunc(live, func(n Name) bool { return removed[n] })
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
	data, err := a.files.ReadName(context.Background(), n.file(false))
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
func addVersion(b batch, n Name, id Hash) (Version, error) {
	for {
		files, err := b.NameFiles(n.Collection, n.Name)
		if err != nil {
			return Version{}, err
		}
		for _, f := range files {
			n.Number = max(n.Number, f.Number)
		}
		n.Number++
		v := Version{Name: n, ID: id, Created: time.Now().UTC().Truncate(time.Second)}
		if err := b.CreateFile(n.file(false).Path(), v.Encode(), 0o666); !errors.Is(err, fs.ErrExist) {
			return v, err
		}
	}
}

// Remove withdraws versions, in order, and returns how many it has. Their numbers
// are never given again, and their objects stay until [Archive.GC].
func (a *Archive) Remove(versions ...Version) (removed int, err error) {
	b, err := a.newBatch()
	if err != nil {
		return 0, a.writeError(err)
	}
	defer b.Close() //nolint:errcheck // a lease that stays behind is cleared by the next one
	a.journal.Removing(versions)
	for i, v := range versions {
		err := b.CreateFile(v.Name.file(true).Path(), fmt.Appendln(nil, time.Now().UTC().Format(time.RFC3339)), 0o666)
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return i, a.writeError(err)
		}
	}
	return len(versions), nil
}
