package software

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// A survey finds the installations that lie above some paths. Nothing on a host
// says where they are, and a run may use several.
type survey struct {
	*Database
	folders     map[string]*folder
	conda, pip  []*index
	searchPaths map[string]bool // folders that pip may have installed into
	err         error
}

// A folder knows the innermost packages that it is part of.
type folder struct{ library, spack *Package }

func (d *Database) survey(paths []string) *survey {
	s := &survey{Database: d, folders: map[string]*folder{"/": {}}, searchPaths: map[string]bool{}}
	for _, p := range paths {
		s.visit(path.Dir(p))
		if strings.HasSuffix(p, ".py") {
			s.visitModules(path.Dir(p))
		}
	}
	return s
}

func (s *survey) visit(dir string) *folder {
	if f := s.folders[dir]; f != nil {
		return f
	}
	f := new(*s.visit(path.Dir(dir)))
	s.folders[dir] = f
	if isAutomount(dir) {
		return f
	}
	if exists(dir + "/conda-meta") {
		s.conda = s.load(s.conda, conda{dir})
	}
	if name := path.Base(dir); name == "site-packages" || name == "dist-packages" {
		s.visitModules(dir)
	}
	for _, describe := range []func(dir string) (*Package, error){npmPackage, juliaPackage, rPackage} {
		f.library = s.describe(dir, describe, f.library)
	}
	f.spack = s.describe(dir, spackPackage, f.spack)
	return f
}

// visitModules looks for pip's records in the folder that the modules of dir are imported from.
func (s *survey) visitModules(dir string) {
	for ; !s.searchPaths[dir]; dir = path.Dir(dir) {
		s.searchPaths[dir] = true
		if !exists(dir + "/__init__.py") {
			if m := (pip{dir}); len(m.records()) > 0 {
				s.pip = s.load(s.pip, m)
			}
			return
		}
	}
}

func (s *survey) load(indexes []*index, m manager) []*index {
	x, err := loadIndex(m, s.cacheDir)
	if err != nil {
		s.err = errors.Join(s.err, fmt.Errorf("read what %s installed: %w", m.name(), err))
		return indexes
	}
	return append(indexes, x)
}

// describe returns the package whose folder dir is, or else outer.
func (s *survey) describe(dir string, describe func(string) (*Package, error), outer *Package) *Package {
	p, err := describe(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
		s.err = errors.Join(s.err, fmt.Errorf("describe the package in %s: %w", dir, err))
	}
	if err != nil || p == nil || p.Name == "" {
		return outer
	}
	return p
}

// owners prefers a language's own manager, unless another one put the package
// there: conda's numpy has pip's record too.
func (s *survey) owners(file string) []Package {
	candidates := ownersIn(s.pip, file)
	if library := s.visit(path.Dir(file)).library; library != nil {
		candidates = append(candidates, *library)
	}
	for _, p := range candidates {
		if s.hostOwners(p.manifest) == nil && s.distributors(p.manifest) == nil {
			return []Package{p}
		}
	}
	return s.distributors(file)
}

func (s *survey) distributors(file string) []Package {
	if spack := s.visit(path.Dir(file)).spack; spack != nil {
		return []Package{*spack}
	}
	return ownersIn(s.conda, file)
}

func ownersIn(indexes []*index, file string) (owners []Package) {
	for _, x := range indexes {
		owners = append(owners, x.owners(file, nil)...)
	}
	return owners
}

func exists(file string) bool {
	_, err := os.Lstat(file)
	return err == nil
}

// isAutomount knows folders such as /home and /cvmfs, where to ask for a name is to ask a server.
func isAutomount(dir string) bool {
	var st unix.Statfs_t
	return strings.Count(dir, "/") <= 2 && unix.Statfs(dir, &st) == nil && st.Type == unix.AUTOFS_SUPER_MAGIC
}
