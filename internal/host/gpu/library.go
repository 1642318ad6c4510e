package gpu

import (
	"debug/elf"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"example.org/reprise/internal/host/hostfs"
)

// Library is a shared library for this machine's processor.
type Library struct {
	Name string // its soname, or its file's name if it has none
	Path string // as it was found
	Host string // holds no symlink
	// Needs has the libraries that it links to, with the symbol versions that it wants of each.
	Needs map[string][]string
	// Opens has the libraries that a driver loads as it runs.
	Opens []*Library

	runPath []string
}

var machines = map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64}

// openLibrary returns nil for what is no library that a program of this machine could load.
func openLibrary(path string) *Library {
	host, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil
	}
	if info, err := os.Stat(host); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	f, err := elf.Open(host)
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }() // it was only read
	if f.Class != elf.ELFCLASS64 || f.Machine != machines[runtime.GOARCH] || f.Type != elf.ET_DYN {
		return nil
	}
	values := func(tag elf.DynTag) []string {
		list, _ := f.DynString(tag) // then it has none
		return list
	}
	l := &Library{Name: filepath.Base(path), Path: path, Host: host, Needs: map[string][]string{}}
	if names := values(elf.DT_SONAME); len(names) > 0 && stem(names[0]) != "" && !strings.Contains(names[0], "/") {
		l.Name = names[0]
	}
	for _, name := range values(elf.DT_NEEDED) {
		l.Needs[name] = nil
	}
	needs, _ := f.DynamicVersionNeeds() // as above
	for _, need := range needs {
		for _, version := range need.Needs {
			l.Needs[need.Name] = append(l.Needs[need.Name], version.Dep)
		}
	}
	origin := strings.NewReplacer("$ORIGIN", filepath.Dir(host), "${ORIGIN}", filepath.Dir(host))
	for _, list := range slices.Concat(values(elf.DT_RPATH), values(elf.DT_RUNPATH)) {
		l.runPath = append(l.runPath, filepath.SplitList(origin.Replace(list))...)
	}
	return l
}

// Versions returns the symbol versions that a library defines. It returns false for another processor's file, or for no library.
func Versions(file io.ReaderAt) (names []string, ok bool) {
	f, err := elf.NewFile(file)
	if err != nil || f.Machine != machines[runtime.GOARCH] {
		return nil, false
	}
	versions, _ := f.DynamicVersions() // then it has none
	for _, v := range versions {
		names = append(names, v.Name)
	}
	return names, true
}

// Names returns those by which programs ask for a library: its own, and one such as libcuda.so if this machine has that.
func (l *Library) Names() []string {
	bare := stem(l.Name) + ".so"
	if bare != l.Name && hostfs.SameFile(filepath.Join(filepath.Dir(l.Path), bare), l.Host) {
		return []string{l.Name, bare}
	}
	return []string{l.Name}
}

// searchPath is the folders in which this machine has libraries, in the order in which they count.
type searchPath []string

// SystemDirs are where the distributions keep libraries for this machine's processor.
func SystemDirs() []string {
	triplet := map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[runtime.GOARCH] + "-linux-gnu"
	return []string{"/usr/lib/" + triplet, "/lib/" + triplet, "/usr/lib64", "/lib64", "/usr/lib", "/lib"}
}

// searchPath starts with the folders of the libraries that a CDI description names.
func (g *Grant) searchPath() (dirs searchPath) {
	var described []string
	for _, f := range g.Files {
		if stem(filepath.Base(f.Host)) != "" {
			described = append(described, filepath.Dir(f.Host))
		}
	}
	for _, dir := range slices.Concat(described, pathList("LD_LIBRARY_PATH"), configuredDirs("/etc/ld.so.conf", 0), SystemDirs(),
		[]string{"/opt/rocm/lib", "/run/opengl-driver/lib", "/usr/lib/wsl/lib"}) {
		// CUDA's stubs are for linking on a machine that has no driver.
		if dir = filepath.Clean(dir); filepath.Base(dir) != "stubs" && !slices.Contains(dirs, dir) {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// configuredDirs reads a file like /etc/ld.so.conf.
func configuredDirs(file string, depth int) (dirs []string) {
	const maxDepth = 8
	text, _ := os.ReadFile(file) // not every system has one
	for line := range strings.Lines(string(text)) {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(line)
		switch {
		case len(words) == 0:
		case filepath.IsAbs(words[0]):
			dirs = append(dirs, strings.TrimSpace(line))
		case words[0] == "include" && depth < maxDepth:
			for _, pattern := range words[1:] {
				if !filepath.IsAbs(pattern) {
					pattern = filepath.Join(filepath.Dir(file), pattern)
				}
				included, _ := filepath.Glob(pattern) // a bad pattern matches nothing
				for _, other := range included {
					dirs = append(dirs, configuredDirs(other, depth+1)...)
				}
			}
		}
	}
	return dirs
}

// find returns the library that would be loaded for a name or path, or nil. user, which links to it, may be nil.
func (s searchPath) find(name string, user *Library) *Library {
	if filepath.IsAbs(name) {
		return openLibrary(name)
	}
	if user != nil {
		s = slices.Concat(user.runPath, s)
	}
	for _, dir := range s {
		if l := openLibrary(filepath.Join(dir, name)); l != nil && filepath.IsAbs(dir) {
			return l
		}
	}
	return nil
}

// matching returns the libraries whose files' names are wanted. Where a folder has
// several versions of one, the link with its soname tells which is in use.
func (s searchPath) matching(wanted func(name string) bool) (libraries []*Library) {
	for _, dir := range s {
		for _, path := range filesIn(dir) {
			if !wanted(filepath.Base(path)) {
				continue
			}
			l := openLibrary(path)
			if l == nil {
				continue
			}
			if linked := openLibrary(filepath.Join(dir, l.Name)); linked != nil {
				l = linked
			}
			libraries = append(libraries, l)
		}
	}
	return libraries
}
