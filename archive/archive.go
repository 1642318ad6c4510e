// Package archive opens the archives of reprise: recorded runs and folders of data, kept as
// deduplicated plain files. Every byte that it returns has been checked against its hash.
//
// A package is named as on the command line: [collection/]name[@version], or by its id.
// Any number of goroutines and processes may use one archive at once.
package archive

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"example.org/reprise/internal/preserve/audit"
	"example.org/reprise/internal/repo"
	"example.org/reprise/internal/storage/layout"
)

// Errors to test for with [errors.Is].
var (
	// ErrNotFound means that no package has the given name.
	ErrNotFound = repo.ErrNotFound
	// ErrDamaged means that an object is missing or corrupt. `reprise scrub` repairs it from a replica.
	ErrDamaged = layout.ErrDamaged
	// ErrMetadataOnly means that a run saw a file but did not read it, so its content was not kept.
	ErrMetadataOnly = repo.ErrMetadataOnly
	// ErrTrimmed means that only the parts of a file that the runs read were kept, and others were wanted.
	ErrTrimmed = repo.ErrTrimmed
	// ErrExternal means that a file's content lies outside the archive.
	ErrExternal = repo.ErrExternal
)

// Archive is an archive in a folder or on a server.
type Archive struct {
	handle //nolint:unused // repo.Inside calls its method
}

type handle = repo.Handle //nolint:unused // embedded under its own name, it would be exported

// Open returns the archive in a folder, or at an http, https, s3 or sftp URL. One that
// does not exist yet reads as empty, and the first write creates it.
//
// Each version that is added or recorded is signed into the archive's audit log. If that
// fails, the version stands, [slog] gets a warning, and the next `reprise audit` enters it.
func Open(place string) (*Archive, error) {
	a, err := audit.Open(place, func(text string) { slog.Warn(text) })
	if err != nil {
		return nil, err
	}
	return repo.Into(new(Archive), a), nil
}

// Close drops the connections to the archive's server, if it has one.
func (a *Archive) Close() { repo.Inside(a).Close() }

// Version is one numbered version of a name.
type Version struct {
	Name    string // such as "experiment/higgs@2"
	ID      string // the package's SHA-256, in hexadecimal
	Created time.Time
}

func versionOf(v repo.Version) Version { return Version{v.Name.String(), v.ID.String(), v.Created} }

// Versions lists the archive, by name and number. If some versions cannot be read, it returns the rest and an error.
func (a *Archive) Versions() ([]Version, error) {
	all, err := repo.Inside(a).Versions(repo.Name{})
	var versions []Version
	for _, v := range all {
		err = errors.Join(err, v.Damage)
		if v.Damage == nil {
			versions = append(versions, versionOf(v))
		}
	}
	return versions, err
}

// Add keeps a folder or a file as the next version of a name, whose collection defaults to "data".
// The version is durable when Add returns.
func (a *Archive) Add(ctx context.Context, name, path string) (Version, error) {
	parsed, err := repo.ParseNewName(name, "data")
	if err != nil {
		return Version{}, err
	}
	w, err := repo.Inside(a).NewWriter()
	if err != nil {
		return Version{}, err
	}
	defer w.Close()
	tree, err := w.PutFolder(ctx, path, nil)
	if err != nil {
		return Version{}, err
	}
	v, err := w.Commit(parsed, &repo.Package{Inputs: tree})
	if err != nil {
		return Version{}, err
	}
	return versionOf(v), nil
}
