// Package software tells which installed packages and git work trees files came from.
//
// Some managers list their files: dpkg and rpm for the host, conda for an
// environment, pip for a folder of modules. Every recording asks, so the lists
// are boiled down to an index that is cached until they change. The others give
// each package a folder of its own: R, Julia, npm and Spack.
package software

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"example.org/reprise/internal/repo"
)

// A Package is an installed package.
type Package struct {
	repo.Software
	manifest string // the file that describes it; none for the host's
}

// A manager reads the lists of one installation.
type manager interface {
	name() string
	// state changes whenever the lists do.
	state() uint64
	// listings returns every installed package with its paths.
	listings() ([]listing, error)
	// files returns the paths of each package.
	files([]Package) ([][]string, error)
}

// A Database answers for the software of this host. It is safe for concurrent use.
type Database struct {
	cacheDir string
	loaded   chan struct{} // closed once the fields below are set

	managers []manager // the host's own
	indexes  []*index
	aliases  []alias
	err      error
}

// Open starts loading in the background and returns at once. Indexes are kept
// in cacheDir; if that is empty or unwritable they are built every time.
func Open(cacheDir string) *Database { return open("/", cacheDir) }

// open reads the databases of the system installed under root.
func open(root, cacheDir string) *Database {
	d := &Database{cacheDir: cacheDir, loaded: make(chan struct{})}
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

// Owners returns the packages that the paths came from, sorted by name, and for each
// path that came from one, its name. Paths are clean and absolute, with no symlink before
// the last component. A directory that holds listed files belongs to no package,
// since hundreds list /usr.
//
// What cannot be read gives an error that comes with the other packages.
func (d *Database) Owners(paths []string) (owners []Package, ownerOf map[string]string, err error) {
	<-d.loaded
	counts, ownerOf := map[Package]int{}, map[string]string{}
	claim := func(paths []string, ownersOf func(path string) []Package) (rest []string) {
		for _, path := range paths {
			found := ownersOf(path)
			for _, p := range found {
				counts[p]++
				ownerOf[path] = p.Name
			}
			if found == nil {
				rest = append(rest, path)
			}
		}
		return rest
	}
	rest := claim(paths, d.hostOwners)
	s := d.survey(rest)
	claim(rest, s.owners)
	for p, files := range counts {
		p.Files = files
		owners = append(owners, p)
	}
	addOrigins(owners, rest)
	slices.SortFunc(owners, func(a, b Package) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Arch, b.Arch),
			cmp.Compare(a.Version, b.Version), cmp.Compare(a.Manager, b.Manager), cmp.Compare(a.Root, b.Root))
	})
	return owners, ownerOf, errors.Join(d.err, s.err)
}

func (d *Database) hostOwners(path string) (owners []Package) {
	for _, x := range d.indexes {
		owners = append(owners, x.owners(path, d.aliases)...)
	}
	return owners
}

// Files returns every path that each package lists: they include directories
// such as /usr, may lead through symlinks and may no longer exist. A diverted
// file is given at the place it was diverted to.
func (d *Database) Files(packages []Package) ([][]string, error) {
	<-d.loaded
	places := map[string][]int{} // in packages, by manager
	for i, p := range packages {
		places[p.Manager] = append(places[p.Manager], i)
	}
	files := make([][]string, len(packages))
	for name, at := range places {
		group := make([]Package, len(at))
		for i := range at {
			group[i] = packages[at[i]]
		}
		lists, err := d.filesOf(name, group)
		if err != nil {
			return nil, fmt.Errorf("list the files of %s packages: %w", name, err)
		}
		for i := range at {
			files[at[i]] = lists[i]
		}
	}
	return files, nil
}

func (d *Database) filesOf(name string, packages []Package) ([][]string, error) {
	for _, m := range append([]manager{conda{}, pip{}}, d.managers...) {
		if m.name() == name {
			return m.files(packages)
		}
	}
	if packages[0].Root == "" {
		return nil, errors.New("this host has no such database")
	}
	return eachPackage(packages, folderFiles)
}

func eachPackage(packages []Package, list func(Package) ([]string, error)) (files [][]string, err error) {
	files = make([][]string, len(packages))
	for i := 0; i < len(packages) && err == nil; i++ {
		files[i], err = list(packages[i])
	}
	return files, err
}
