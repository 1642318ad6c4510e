// Package software tells which dpkg or rpm packages files came from.
//
// Every recording asks, so each manager's file lists are boiled down to an index
// that is cached until the manager's database changes.
package software

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// A Package is an installed distribution package.
type Package struct {
	Manager string // "dpkg" or "rpm"
	Name    string
	Version string // with its epoch and release
	Arch    string
	Files   int // how many of the paths given to Owners are its own
}

// A manager reads one package manager's database.
type manager interface {
	name() string
	// state changes whenever the database does.
	state() uint64
	// listings returns every installed package with its paths.
	listings() ([]listing, error)
	files(Package) ([]string, error)
}

// A Database answers for the package managers of this host. It is safe for
// concurrent use.
type Database struct {
	loaded chan struct{} // closed once the fields below are set

	managers []manager
	indexes  []*index
	aliases  []alias
	err      error
}

// Open starts loading in the background and returns at once. Indexes are kept
// in cacheDir; if that is empty or unwritable they are built every time.
func Open(cacheDir string) *Database { return open("/", cacheDir) }

// open reads the databases of the system installed under root.
func open(root, cacheDir string) *Database {
	d := &Database{loaded: make(chan struct{})}
	go func() {
		defer close(d.loaded)
		d.managers = slices.Concat(findDpkg(root), findRPM(root))
		d.aliases = findAliases(root)
		for _, m := range d.managers {
			x, err := loadIndex(m, cacheDir)
			if err != nil {
				d.err = errors.Join(d.err, fmt.Errorf("read the %s database: %w", m.name(), err))
				continue
			}
			d.indexes = append(d.indexes, x)
		}
	}()
	return d
}

// Owners returns the packages that the paths came from, sorted by name. Paths
// are clean and absolute, with no symlink before the last component. A directory
// that holds packaged files belongs to no package, since hundreds list /usr.
//
// If one manager's database cannot be read, the error comes with the other's
// packages.
func (d *Database) Owners(paths []string) ([]Package, error) {
	<-d.loaded
	var owners []Package
	for _, x := range d.indexes {
		owners = append(owners, x.owners(paths, d.aliases)...)
	}
	slices.SortFunc(owners, func(a, b Package) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Arch, b.Arch),
			cmp.Compare(a.Version, b.Version), cmp.Compare(a.Manager, b.Manager))
	})
	return owners, d.err
}

// Files returns every path that p lists, as it spells them: they include
// directories such as /usr, may lead through symlinks and may no longer exist.
// A diverted file is given at the place it was diverted to.
func (d *Database) Files(p Package) ([]string, error) {
	<-d.loaded
	for _, m := range d.managers {
		if m.name() == p.Manager {
			files, err := m.files(p)
			if err != nil {
				return nil, fmt.Errorf("list the files of %s package %s: %w", p.Manager, p.Name, err)
			}
			return files, nil
		}
	}
	return nil, fmt.Errorf("list the files of package %s: this host has no %s database", p.Name, p.Manager)
}
