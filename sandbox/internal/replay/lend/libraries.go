package lend

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"example.org/reprise/internal/host/gpu"
	"example.org/reprise/internal/repo"
	"example.org/reprise/sandbox/internal/replay/engine"
)

const libc = "libc.so.6"

// libraries decides which of this machine's libraries a run gets. It gets every driver.
// Of what those link to, it keeps its own wherever that will do, since results may depend on it.
type libraries struct {
	*Loan
	grant    *gpu.Grant
	recorded []repo.DriverFile

	owned    map[string]*ownLibrary // by name; nil for one that the package lacks
	lent     map[string]*gpu.Library
	visited  map[*gpu.Library]bool
	lacksOfC []string // the parts of glibc that are missing or too old
}

// ownLibrary is one of the package's.
type ownLibrary struct {
	path     string
	versions []string
	unknown  bool // it could not be read, so it has to do
}

func (o *ownLibrary) defines(versions []string) bool {
	return o != nil && (o.unknown || within(versions, o.versions))
}

func within(some, all []string) bool {
	return !slices.ContainsFunc(some, func(s string) bool { return !slices.Contains(all, s) })
}

func newLibraries(l *Loan, g *gpu.Grant, recorded []repo.DriverFile) *libraries {
	return &libraries{Loan: l, grant: g, recorded: recorded,
		owned: map[string]*ownLibrary{}, lent: map[string]*gpu.Library{}, visited: map[*gpu.Library]bool{}}
}

// own looks for a library where the package's dynamic linker would in the end.
func (s *libraries) own(name string) *ownLibrary {
	const largest = 32 << 20 // above that are only such as LLVM, whose names tell their versions
	if o, known := s.owned[name]; known {
		return o
	}
	s.owned[name] = nil
	for _, dir := range gpu.SystemDirs() {
		e, _ := s.resolve(path.Join(dir, name))
		if e == nil || e.Type != repo.TypeFile || !e.Known() {
			continue
		}
		data, err := s.archive.ReadAll(s.ctx, &e.Content, largest)
		if versions, ok := gpu.Versions(bytes.NewReader(data)); ok || err != nil {
			s.owned[name] = &ownLibrary{path: path.Join(dir, name), versions: versions, unknown: err != nil}
			break
		}
	}
	return s.owned[name]
}

func (s *libraries) packageHas(name string) bool {
	return s.own(name) != nil || slices.ContainsFunc(s.recorded, func(d repo.DriverFile) bool { return string(d.Name) == name })
}

// isUsed reports whether the package shows signs of using a driver. A desktop has many that it does not.
func (s *libraries) isUsed(driver *gpu.Library) bool {
	return s.own(libc) == nil || s.packageHas(driver.Name) ||
		slices.ContainsFunc(s.grant.Manifests, func(m gpu.Manifest) bool { return m.Driver.Name == driver.Name && s.packageHas(m.API.Loader) })
}

func (s *libraries) add() {
	for _, used := range []bool{true, false} {
		for _, driver := range s.grant.Drivers {
			if s.isUsed(driver) == used {
				s.visit(driver, used)
			}
		}
	}
	dir := s.settleCLibrary()
	for _, driver := range s.grant.Drivers {
		s.replace(s.recorded, driver.Name, driver.Host)
		for _, name := range driver.Names() {
			s.put(dir, name, driver)
		}
		if s.isUsed(driver) && !slices.ContainsFunc(s.Files, func(f engine.HostFile) bool { return f.Host == driver.Host }) {
			s.warn("the run does not get this machine's %s, since a map has something else in its place", driver.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.lent)) {
		s.put(dir, name, s.lent[name])
	}
}

// visit lends what a library needs. Only for one that is used does it replace any of the package's own.
func (s *libraries) visit(l *gpu.Library, used bool) {
	if s.visited[l] {
		return
	}
	s.visited[l] = true
	for _, opened := range l.Opens {
		s.visit(opened, used)
	}
	for _, name := range slices.Sorted(maps.Keys(l.Needs)) {
		driver, support := s.grant.Driver(name), s.grant.Support[name]
		switch {
		case driver != nil:
			s.visit(driver, used)
		case support == nil:
		case slices.Contains(gpu.CLibrary(), name):
			if used && !s.own(name).defines(l.Needs[name]) && !slices.Contains(s.lacksOfC, name) {
				s.lacksOfC = append(s.lacksOfC, name)
			}
		case s.own(name) == nil, used && (gpu.TalksToKernel(name) || !s.own(name).defines(l.Needs[name])):
			s.lent[name] = support
			s.visit(support, used)
		}
	}
}

// settleCLibrary lends all of glibc if the package's will not do, since its parts cannot be mixed.
// It returns a folder that the dynamic linker then searches by itself.
func (s *libraries) settleCLibrary() (dir string) {
	own, host := s.own(libc), s.grant.Support[libc]
	switch {
	case own == nil && host == nil:
		return "/usr/lib"
	case own != nil && (host == nil || len(s.lacksOfC) == 0):
		return path.Dir(own.path)
	}
	lacks, hostVersions := strings.Join(s.lacksOfC, ", "), versionsOf(host)
	if own != nil && (own.unknown || !within(own.versions, hostVersions)) {
		s.warn("the driver needs %s, which the package lacks, and this machine's glibc is too old to stand in; record with --whole-packages", lacks)
		return path.Dir(own.path)
	}
	if own != nil && !within(hostVersions, own.versions) {
		s.warn("the package's glibc is too old for the driver, so the run has this machine's, which can change the last digits of a number")
	}
	for _, name := range gpu.CLibrary() {
		if l := s.grant.Support[name]; l != nil {
			s.lent[name] = l
		}
	}
	if linker := s.lent[path.Base(gpu.Interpreter())]; linker != nil {
		s.AddFile(gpu.Interpreter(), linker.Host)
	}
	return path.Dir(host.Path)
}

func (s *libraries) warn(format string, args ...any) {
	s.grant.Warnings = append(s.grant.Warnings, fmt.Sprintf(format, args...))
}

func versionsOf(l *gpu.Library) []string {
	f, err := os.Open(l.Host)
	if err != nil {
		return nil
	}
	defer f.Close()
	versions, _ := gpu.Versions(f) // it has been read as a library before
	return versions
}

// put lays a library over the package's own of that name, which its ld.so.cache may lead to, and in dir.
func (s *libraries) put(dir, name string, l *gpu.Library) {
	if own := s.own(name); own != nil {
		s.AddFile(own.path, l.Host)
	}
	s.AddFile(path.Join(dir, name), l.Host)
}
